package kitchen

import (
	"cmp"
	"context"
	"net/http"

	"github.com/sagarun/sagarun/examples/ftgo/internal/api"
	"github.com/sagarun/sagarun/examples/ftgo/internal/host"
	"github.com/sagarun/sagarun/participant"
)

// Service is the kitchen service.
var Service = host.Service{Name: "kitchen", Schema: schema, Setup: setup}

func setup(_ context.Context, p *participant.Service, mux *http.ServeMux) error {
	host.Route(mux, p, "GET /tickets/{id}", func(ctx context.Context, tx *participant.Tx, id int64, _ struct{}) (any, error) {
		return load(ctx, tx, id)
	})
	for name, m := range staffMoves {
		host.Route(mux, p, "POST /tickets/{id}/"+name, func(ctx context.Context, tx *participant.Tx, id int64, _ struct{}) (any, error) {
			if err := m.apply(ctx, tx, id, nil); err != nil {
				return nil, err
			}
			return load(ctx, tx, id)
		})
	}

	participant.Handle(p, "CreateTicket", createTicket)
	participant.Handle(p, "ConfirmCreateTicket", confirmCreate.handle)
	participant.Handle(p, "CancelCreateTicket", cancelCreate.handle)
	participant.Handle(p, "BeginCancelTicket", beginCancel.handle)
	participant.Handle(p, "UndoBeginCancelTicket", undoCancel.handle)
	participant.Handle(p, "ConfirmCancelTicket", confirmCancel.handle)
	participant.Handle(p, "BeginReviseTicket", beginReviseTicket)
	participant.Handle(p, "UndoBeginReviseTicket", endRevise.handle)
	participant.Handle(p, "ConfirmReviseTicket", confirmReviseTicket)

	participant.Subscribe(p, "OrderCreated", onOrderCreated)
	participant.Subscribe(p, "ConsumerRejected", onConsumerRejected)
	participant.Subscribe(p, "CardAuthorized", onCardAuthorized)
	participant.Subscribe(p, "CardDeclined", cancelCreate.handle)
	return nil
}

// command names a ticket by its own id or by its order's.
type command struct {
	TicketID int64 `json:"ticketId"`
	OrderID  int64 `json:"orderId"`
	api.Revision
}

func (c command) id() int64 { return cmp.Or(c.TicketID, c.OrderID) }

func (m move) handle(ctx context.Context, tx *participant.Tx, cmd command) error {
	return m.apply(ctx, tx, cmd.id(), nil)
}

func createTicket(ctx context.Context, tx *participant.Tx, order api.Details) error {
	if err := create(ctx, tx, order); err != nil {
		return err
	}
	return tx.Reply("CreateTicketReply", map[string]int64{"ticketId": order.OrderID})
}

func beginReviseTicket(ctx context.Context, tx *participant.Tx, cmd command) error {
	return beginRevise.apply(ctx, tx, cmd.id(), func(t *ticket) error {
		var ok bool
		if t.proposed, ok = t.LineItems.Revised(cmd.Lines); !ok {
			return participant.Refuse("NotOnTheTicket", nil)
		}
		return canCook(t.proposed)
	})
}

func confirmReviseTicket(ctx context.Context, tx *participant.Tx, cmd command) error {
	return endRevise.apply(ctx, tx, cmd.id(), func(t *ticket) error {
		t.LineItems, t.proposed = t.proposed, nil
		return nil
	})
}
