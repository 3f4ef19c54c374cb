// Package kitchen is FTGO's kitchen service. It keeps a ticket for each order,
// under the order's id.
package kitchen

import (
	"context"
	"database/sql"
	"errors"
	"slices"

	"github.com/sagarun/sagarun/examples/ftgo/internal/api"
	"github.com/sagarun/sagarun/participant"
)

// The states of a ticket.
const (
	CreatePending      = "CREATE_PENDING"
	Rejected           = "REJECTED"
	AwaitingAcceptance = "AWAITING_ACCEPTANCE"
	Accepted           = "ACCEPTED"
	Preparing          = "PREPARING"
	ReadyForPickup     = "READY_FOR_PICKUP"
	PickedUp           = "PICKED_UP"
	CancelPending      = "CANCEL_PENDING"
	Cancelled          = "CANCELLED"
	RevisionPending    = "REVISION_PENDING"
)

// A move is an edge of the state machine. With no to, it leads back to the
// state that the ticket had before.
type move struct {
	from []string
	to   string
}

var (
	confirmCreate = move{[]string{CreatePending}, AwaitingAcceptance}
	cancelCreate  = move{[]string{CreatePending}, Rejected}
	beginCancel   = move{[]string{AwaitingAcceptance, Accepted}, CancelPending}
	undoCancel    = move{from: []string{CancelPending}}
	confirmCancel = move{[]string{CancelPending}, Cancelled}
	beginRevise   = move{[]string{AwaitingAcceptance, Accepted}, RevisionPending}
	endRevise     = move{from: []string{RevisionPending}}

	// staffMoves are made by the restaurant, over HTTP.
	staffMoves = map[string]move{
		"accept":  {[]string{AwaitingAcceptance}, Accepted},
		"prepare": {[]string{Accepted}, Preparing},
		"ready":   {[]string{Preparing}, ReadyForPickup},
		"pickup":  {[]string{ReadyForPickup}, PickedUp},
	}
)

// Restaurants 1 to 3 are open and 4 is closed.
const schema = `
CREATE TABLE IF NOT EXISTS restaurants (id INTEGER PRIMARY KEY, open BOOLEAN NOT NULL);
INSERT OR IGNORE INTO restaurants VALUES (1, TRUE), (2, TRUE), (3, TRUE), (4, FALSE);
CREATE TABLE IF NOT EXISTS tickets (
	id            INTEGER PRIMARY KEY,
	restaurant_id INTEGER NOT NULL,
	state         TEXT NOT NULL,
	previous      TEXT NOT NULL DEFAULT '',
	line_items    TEXT NOT NULL,
	proposed      TEXT NOT NULL DEFAULT 'null'
);
CREATE TABLE IF NOT EXISTS unwanted_orders (id INTEGER PRIMARY KEY)`

// maxPortions is the most of one dish that a kitchen will cook for an order.
const maxPortions = 20

type ticket struct {
	ID        int64         `json:"ticketId"`
	State     string        `json:"state"`
	LineItems api.LineItems `json:"lineItems"`

	previous string
	proposed api.LineItems // the lines that a pending revision would leave
}

func create(ctx context.Context, tx *participant.Tx, order api.Details) error {
	var open, exists bool
	err := tx.QueryRowContext(ctx, `SELECT EXISTS (SELECT 1 FROM restaurants WHERE id = ? AND open),
		EXISTS (SELECT 1 FROM tickets WHERE id = ?)`, order.RestaurantID, order.OrderID).Scan(&open, &exists)
	switch {
	case err != nil:
		return err
	case exists:
		return participant.Refuse("TicketExists", nil)
	case !open:
		return participant.Refuse("RestaurantClosed", nil)
	}
	if err := canCook(order.LineItems); err != nil {
		return err
	}
	_, err = tx.ExecContext(ctx, "INSERT INTO tickets (id, restaurant_id, state, line_items) VALUES (?, ?, ?, ?)",
		order.OrderID, order.RestaurantID, CreatePending, order.LineItems)
	return err
}

func canCook(lines api.LineItems) error {
	if slices.ContainsFunc(lines, func(line api.LineItem) bool { return line.Quantity > maxPortions }) {
		return participant.Refuse("TooManyPortions", nil)
	}
	return nil
}

func load(ctx context.Context, tx *participant.Tx, id int64) (*ticket, error) {
	t := ticket{ID: id}
	err := tx.QueryRowContext(ctx, "SELECT state, previous, line_items, proposed FROM tickets WHERE id = ?", id).
		Scan(&t.State, &t.previous, &t.LineItems, &t.proposed)
	if errors.Is(err, sql.ErrNoRows) {
		return nil, participant.Refuse("TicketNotFound", nil)
	}
	return &t, err
}

// apply makes the move, and refuses if the ticket is in the wrong state. It
// lets edit, which may be nil, change the ticket on the way.
func (m move) apply(ctx context.Context, tx *participant.Tx, id int64, edit func(*ticket) error) error {
	t, err := load(ctx, tx, id)
	if err != nil {
		return err
	}
	if !slices.Contains(m.from, t.State) {
		return participant.Refuse("WrongTicketState", map[string]string{"state": t.State})
	}
	if edit != nil {
		if err := edit(t); err != nil {
			return err
		}
	}
	to := m.to
	if to == "" {
		to = t.previous
	}
	_, err = tx.ExecContext(ctx, "UPDATE tickets SET state = ?, previous = ?, line_items = ?, proposed = ? WHERE id = ?",
		to, t.State, t.LineItems, t.proposed, id)
	return err
}
