// Package consumer is FTGO's consumer service, which says who may order.
package consumer

import (
	"context"
	"net/http"

	"github.com/sagarun/sagarun/examples/ftgo/internal/api"
	"github.com/sagarun/sagarun/examples/ftgo/internal/host"
	"github.com/sagarun/sagarun/participant"
)

// Service knows consumers 1 to 50.
var Service = host.Service{
	Name: "consumer",
	Schema: `
		CREATE TABLE IF NOT EXISTS consumers (id INTEGER PRIMARY KEY);
		WITH RECURSIVE ids (id) AS (SELECT 1 UNION ALL SELECT id + 1 FROM ids WHERE id < 50)
		INSERT OR IGNORE INTO consumers SELECT id FROM ids`,
	Setup: func(_ context.Context, p *participant.Service, _ *http.ServeMux) error {
		participant.Handle(p, "ValidateOrderByConsumer", validate)
		participant.Subscribe(p, "OrderCreated", onOrderCreated)
		return nil
	},
}

func validate(ctx context.Context, tx *participant.Tx, order api.Details) error {
	var known bool
	if err := tx.QueryRowContext(ctx, "SELECT count(*) > 0 FROM consumers WHERE id = ?", order.ConsumerID).Scan(&known); err != nil {
		return err
	}
	if !known {
		return participant.Refuse("ConsumerNotFound", nil)
	}
	return nil
}

func onOrderCreated(ctx context.Context, tx *participant.Tx, order api.Details) error {
	err := validate(ctx, tx, order)
	if reason, refused := participant.Refusal(err); refused {
		return tx.Publish(ctx, "ConsumerRejected", api.Ref{OrderID: order.OrderID, Reason: reason})
	} else if err != nil {
		return err
	}
	return tx.Publish(ctx, "ConsumerVerified", order)
}
