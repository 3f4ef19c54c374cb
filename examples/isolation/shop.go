package isolation

import (
	"context"

	"github.com/sagarun/sagarun/participant"
)

const shopSchema = `CREATE TABLE orders (
	id      INTEGER PRIMARY KEY,
	state   TEXT NOT NULL,
	total   INTEGER NOT NULL,
	version INTEGER NOT NULL DEFAULT 1
)`

type orderCommand struct {
	Order   int64 `json:"order"`
	Amount  int64 `json:"amount"`
	Version int64 `json:"version"`
}

type order struct {
	State   string `json:"state"`
	Total   int64  `json:"total"`
	Version int64  `json:"version"`
}

func shop(s *participant.Service) {
	participant.Handle(s, "OpenOrder", func(ctx context.Context, tx *participant.Tx, c orderCommand) error {
		return exec(ctx, tx, "INSERT INTO orders (id, state, total) VALUES (?, 'pending', ?)", c.Order, c.Amount)
	})
	participant.Handle(s, "AddToOrder", func(ctx context.Context, tx *participant.Tx, c orderCommand) error {
		return exec(ctx, tx, "UPDATE orders SET total = total + ?, version = version + 1 WHERE id = ?", c.Amount, c.Order)
	})
	participant.Handle(s, "ReadOrder", func(ctx context.Context, tx *participant.Tx, c orderCommand) error {
		o, err := readOrder(ctx, tx, c.Order)
		if err != nil {
			return err
		}
		return tx.Reply("Order", o)
	})

	participant.Handle(s, "ApproveOrder", become("approved"))
	participant.Handle(s, "RejectOrder", become("rejected"))
	participant.Handle(s, "CancelOrder", become("cancelled", notIn("shipped", "AlreadyShipped")))
	participant.Handle(s, "ShipOrder", become("shipped", notIn("cancelled", "OrderCancelled")))

	// Semantic lock: "pending" means that another saga is not done with the order.
	participant.Handle(s, "CancelSettledOrder",
		become("cancelled", notIn("shipped", "AlreadyShipped"), notIn("pending", "OrderPending")))

	// Reread value: the order must still be the one that the saga read.
	participant.Handle(s, "ShipUnchangedOrder", become("shipped", notIn("cancelled", "OrderCancelled"), unchanged))
}

// A guard refuses a command that must not be applied to the order as it is.
type guard func(order, orderCommand) error

func notIn(state, refusal string) guard {
	return func(o order, _ orderCommand) error {
		if o.State == state {
			return participant.Refuse(refusal, nil)
		}
		return nil
	}
}

func unchanged(o order, c orderCommand) error {
	if o.Version != c.Version {
		return participant.Refuse("OrderChanged", nil)
	}
	return nil
}

func become(state string, guards ...guard) func(context.Context, *participant.Tx, orderCommand) error {
	return func(ctx context.Context, tx *participant.Tx, c orderCommand) error {
		o, err := readOrder(ctx, tx, c.Order)
		if err != nil {
			return err
		}
		for _, g := range guards {
			if err := g(o, c); err != nil {
				return err
			}
		}
		return exec(ctx, tx, "UPDATE orders SET state = ?, version = version + 1 WHERE id = ?", state, c.Order)
	}
}

func readOrder(ctx context.Context, tx *participant.Tx, id int64) (o order, err error) {
	err = tx.QueryRowContext(ctx, "SELECT state, total, version FROM orders WHERE id = ?", id).Scan(&o.State, &o.Total, &o.Version)
	return o, err
}

func exec(ctx context.Context, tx *participant.Tx, query string, args ...any) error {
	_, err := tx.ExecContext(ctx, query, args...)
	return err
}
