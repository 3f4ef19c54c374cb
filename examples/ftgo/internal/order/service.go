package order

import (
	"context"
	"net/http"

	"github.com/sagarun/sagarun/examples/ftgo/internal/api"
	"github.com/sagarun/sagarun/examples/ftgo/internal/host"
	"github.com/sagarun/sagarun/participant"
)

// Service is the order service.
var Service = host.Service{Name: "order", Schema: schema, Setup: setup}

func setup(_ context.Context, p *participant.Service, mux *http.ServeMux) error {
	host.Route(mux, p, "POST /orders", place)
	host.Route(mux, p, "GET /orders/{id}", get)
	host.Route(mux, p, "POST /orders/{id}/cancel", requestCancel)
	host.Route(mux, p, "POST /orders/{id}/revise", requestRevision)

	participant.Handle(p, "ApproveOrder", move(ApprovalPending, Approved))
	participant.Handle(p, "RejectOrder", move(ApprovalPending, Rejected))
	participant.Handle(p, "BeginCancel", move(Approved, CancelPending))
	participant.Handle(p, "UndoBeginCancel", move(CancelPending, Approved))
	participant.Handle(p, "ConfirmCancelOrder", move(CancelPending, Cancelled))
	participant.Handle(p, "BeginReviseOrder", beginRevise)
	participant.Handle(p, "UndoBeginReviseOrder", move(RevisionPending, Approved))
	participant.Handle(p, "ConfirmReviseOrder", confirmRevise)

	participant.Subscribe(p, "TicketConfirmed", conclude(Approved, "OrderApproved"))
	for _, event := range []string{"ConsumerRejected", "TicketRejected", "CardDeclined"} {
		participant.Subscribe(p, event, conclude(Rejected, "OrderRejected"))
	}
	return nil
}

func move(from, to string) func(context.Context, *participant.Tx, api.Ref) error {
	return func(ctx context.Context, tx *participant.Tx, cmd api.Ref) error {
		return transition(ctx, tx, cmd.OrderID, from, to, nil)
	}
}

// conclude ends a choreographed order. When both the consumer and the kitchen
// say no, the second event finds it rejected already and is refused.
func conclude(state, event string) func(context.Context, *participant.Tx, api.Ref) error {
	return func(ctx context.Context, tx *participant.Tx, cause api.Ref) error {
		if err := transition(ctx, tx, cause.OrderID, ApprovalPending, state, nil); err != nil {
			return err
		}
		return tx.Publish(ctx, event, cause)
	}
}

type reviseCommand struct {
	OrderID  int64        `json:"orderId"`
	Revision api.Revision `json:"revision"`
}

func beginRevise(ctx context.Context, tx *participant.Tx, cmd reviseCommand) error {
	return transition(ctx, tx, cmd.OrderID, Approved, RevisionPending, func(o *Order) error {
		var ok bool
		if o.proposed, ok = o.LineItems.Revised(cmd.Revision.Lines); !ok {
			return participant.Refuse("NotInTheOrder", nil)
		}
		total, err := price(o.proposed)
		if err != nil {
			return err
		}
		return tx.Reply("BeginReviseOrderReply", map[string]api.Money{"revisedOrderTotal": total})
	})
}

func confirmRevise(ctx context.Context, tx *participant.Tx, cmd api.Ref) error {
	return transition(ctx, tx, cmd.OrderID, RevisionPending, Approved, func(o *Order) (err error) {
		o.LineItems, o.proposed = o.proposed, nil
		o.OrderTotal, err = price(o.LineItems)
		return err
	})
}
