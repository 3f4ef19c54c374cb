package kitchen

import (
	"context"

	"github.com/sagarun/sagarun/examples/ftgo/internal/api"
	"github.com/sagarun/sagarun/participant"
)

func onOrderCreated(ctx context.Context, tx *participant.Tx, order api.Details) error {
	err := create(ctx, tx, order)
	if reason, refused := participant.Refusal(err); refused {
		return tx.Publish(ctx, "TicketRejected", api.Ref{OrderID: order.OrderID, Reason: reason})
	} else if err != nil {
		return err
	}
	if err := tx.Publish(ctx, "TicketCreated", order); err != nil {
		return err
	}
	return rejectIfUnwanted(ctx, tx, order.OrderID)
}

// onConsumerRejected leaves a note, since it can come before the order itself.
func onConsumerRejected(ctx context.Context, tx *participant.Tx, event api.Ref) error {
	if _, err := tx.ExecContext(ctx, "INSERT OR IGNORE INTO unwanted_orders VALUES (?)", event.OrderID); err != nil {
		return err
	}
	return rejectIfUnwanted(ctx, tx, event.OrderID)
}

func rejectIfUnwanted(ctx context.Context, tx *participant.Tx, id int64) error {
	var both bool
	err := tx.QueryRowContext(ctx, "SELECT count(*) > 0 FROM tickets JOIN unwanted_orders USING (id) WHERE id = ?", id).Scan(&both)
	if err != nil || !both {
		return err
	}
	return cancelCreate.apply(ctx, tx, id, nil)
}

func onCardAuthorized(ctx context.Context, tx *participant.Tx, event api.Ref) error {
	if err := confirmCreate.apply(ctx, tx, event.OrderID, nil); err != nil {
		return err
	}
	return tx.Publish(ctx, "TicketConfirmed", event)
}
