// Package order is FTGO's order service. An order's pending states are its
// semantic lock: while one saga is at work on it, another is refused.
package order

import (
	"context"
	"database/sql"
	"errors"

	"github.com/sagarun/sagarun/examples/ftgo/internal/api"
	"github.com/sagarun/sagarun/participant"
)

// The states of an order.
const (
	ApprovalPending = "APPROVAL_PENDING"
	Approved        = "APPROVED"
	Rejected        = "REJECTED"
	CancelPending   = "CANCEL_PENDING"
	Cancelled       = "CANCELLED"
	RevisionPending = "REVISION_PENDING"
)

// Order is a row of the orders table.
type Order struct {
	api.Details
	State string `json:"state"`

	proposed api.LineItems // the lines that a pending revision would leave
}

const schema = `CREATE TABLE IF NOT EXISTS orders (
	id            INTEGER PRIMARY KEY,
	consumer_id   INTEGER NOT NULL,
	restaurant_id INTEGER NOT NULL,
	state         TEXT NOT NULL,
	total         INTEGER NOT NULL,
	line_items    TEXT NOT NULL,
	proposed      TEXT NOT NULL DEFAULT 'null'
)`

func load(ctx context.Context, tx *participant.Tx, id int64) (*Order, error) {
	var o Order
	err := tx.QueryRowContext(ctx, "SELECT id, consumer_id, restaurant_id, state, total, line_items, proposed FROM orders WHERE id = ?", id).
		Scan(&o.OrderID, &o.ConsumerID, &o.RestaurantID, &o.State, &o.OrderTotal, &o.LineItems, &o.proposed)
	if errors.Is(err, sql.ErrNoRows) {
		return nil, participant.Refuse("OrderNotFound", nil)
	}
	return &o, err
}

// transition moves an order between two states, and refuses if it is not in
// the first. It lets edit, which may be nil, change the order on the way.
func transition(ctx context.Context, tx *participant.Tx, id int64, from, to string, edit func(*Order) error) error {
	o, err := load(ctx, tx, id)
	if err != nil {
		return err
	}
	if o.State != from {
		return participant.Refuse("WrongOrderState", map[string]string{"state": o.State})
	}
	if edit != nil {
		if err := edit(o); err != nil {
			return err
		}
	}
	_, err = tx.ExecContext(ctx, "UPDATE orders SET state = ?, total = ?, line_items = ?, proposed = ? WHERE id = ?",
		to, o.OrderTotal, o.LineItems, o.proposed, id)
	return err
}

// menu is served by every restaurant.
var menu = map[string]struct {
	name  string
	price api.Money
}{
	"m1": {"Naan", 2_50},
	"m2": {"Biryani", 14_00},
	"m3": {"Dal", 9_25},
}

const maxQuantity = 1000

// price totals the lines and fills in their names.
func price(lines api.LineItems) (api.Money, error) {
	var total api.Money
	seen := map[string]bool{}
	for i, line := range lines {
		dish, ok := menu[line.MenuItemID]
		switch {
		case !ok:
			return 0, participant.Refuse("NotOnTheMenu", nil)
		case seen[line.MenuItemID]:
			return 0, participant.Refuse("DishListedTwice", nil)
		case line.Quantity < 0 || line.Quantity > maxQuantity:
			return 0, participant.Refuse("InvalidQuantity", nil)
		}
		seen[line.MenuItemID] = true
		lines[i].Name = dish.name
		total += dish.price * api.Money(line.Quantity)
	}
	if total == 0 {
		return 0, participant.Refuse("EmptyOrder", nil)
	}
	return total, nil
}
