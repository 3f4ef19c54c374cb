package accounting

import (
	"context"
	"net/http"
	"strconv"

	"github.com/sagarun/sagarun/examples/ftgo/internal/api"
	"github.com/sagarun/sagarun/examples/ftgo/internal/host"
	"github.com/sagarun/sagarun/participant"
)

// Service has accounts 1 to 50, each good for 150.00 an order. Account 13 is
// disabled.
var Service = host.Service{
	Name:   "accounting",
	Schema: "CREATE TABLE IF NOT EXISTS clearances (order_id INTEGER, event TEXT, PRIMARY KEY (order_id, event))",
	Setup:  setup,
}

func setup(ctx context.Context, p *participant.Service, mux *http.ServeMux) error {
	host.Route(mux, p, "GET /accounts/{id}", change(""))
	host.Route(mux, p, "POST /accounts/{id}/disable", change("Disabled"))
	host.Route(mux, p, "POST /accounts/{id}/enable", change("Enabled"))

	participant.Handle(p, "Authorize", authorize)
	participant.Handle(p, "ReviseAuthorization", revise)
	participant.Handle(p, "ReverseAuthorization", reverse)

	for _, event := range clearances {
		participant.Subscribe(p, event, onClearance(event))
	}
	return p.Transact(ctx, openAccounts)
}

func openAccounts(ctx context.Context, tx *participant.Tx) error {
	for id := 1; id <= 50; id++ {
		a, err := accounts.Load(ctx, tx, strconv.Itoa(id))
		if err != nil || a.Version > 0 {
			return err // they are opened together, so one means all
		}
		if err := a.Append(ctx, tx, "Opened", opened{Limit: 150_00}); err != nil {
			return err
		}
		if id == 13 {
			if err := a.Append(ctx, tx, "Disabled", nil); err != nil {
				return err
			}
		}
	}
	return nil
}

// change appends an event, unless it is "", and shows the account.
func change(event string) func(context.Context, *participant.Tx, int64, struct{}) (any, error) {
	return func(ctx context.Context, tx *participant.Tx, id int64, _ struct{}) (any, error) {
		a, err := load(ctx, tx, id)
		if err != nil {
			return nil, err
		}
		if event != "" {
			err = a.Append(ctx, tx, event, nil)
		}
		return a.State, err
	}
}

// clearances are the events that a choreographed order needs, in either order,
// before its card is charged.
var clearances = []string{"ConsumerVerified", "TicketCreated"}

func onClearance(event string) func(context.Context, *participant.Tx, api.Details) error {
	return func(ctx context.Context, tx *participant.Tx, order api.Details) error {
		if _, err := tx.ExecContext(ctx, "INSERT OR IGNORE INTO clearances VALUES (?, ?)", order.OrderID, event); err != nil {
			return err
		}
		var seen int
		err := tx.QueryRowContext(ctx, "SELECT count(*) FROM clearances WHERE order_id = ?", order.OrderID).Scan(&seen)
		if err != nil || seen < len(clearances) {
			return err
		}
		err = authorize(ctx, tx, order)
		if reason, refused := participant.Refusal(err); refused {
			return tx.Publish(ctx, "CardDeclined", api.Ref{OrderID: order.OrderID, Reason: reason})
		} else if err != nil {
			return err
		}
		return tx.Publish(ctx, "CardAuthorized", api.Ref{OrderID: order.OrderID})
	}
}
