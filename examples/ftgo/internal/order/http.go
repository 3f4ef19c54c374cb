package order

import (
	"cmp"
	"context"
	"database/sql"
	"errors"
	"slices"

	"github.com/sagarun/sagarun/examples/ftgo/internal/api"
	"github.com/sagarun/sagarun/participant"
)

// The ways in which a new order gets approved or rejected.
const (
	Orchestration = "orchestration" // sagarun runs create-order
	Choreography  = "choreography"  // the services react to each other
	Manual        = "manual"        // it stays pending until someone starts a saga
)

// announcements gives each style an event of its own, so that an order is
// never taken up by both.
var announcements = map[string]string{Orchestration: "OrderSubmitted", Choreography: "OrderCreated", Manual: ""}

// Request is the body of POST /orders.
type Request struct {
	// OrderID is optional. A caller that chooses it can safely repeat the request.
	OrderID      int64         `json:"orderId"`
	ConsumerID   int64         `json:"consumerId"`
	RestaurantID int64         `json:"restaurantId"`
	LineItems    api.LineItems `json:"lineItems"`
	Style        string        `json:"style"`
}

// place stores an order and the event that starts its saga in one transaction,
// so there is never one without the other.
func place(ctx context.Context, tx *participant.Tx, _ int64, r Request) (any, error) {
	event, ok := announcements[cmp.Or(r.Style, Orchestration)]
	if !ok {
		return nil, participant.Refuse("UnknownStyle", nil)
	}
	total, err := price(r.LineItems)
	if err != nil {
		return nil, err
	}
	o := Order{State: ApprovalPending, Details: api.Details{
		ConsumerID: r.ConsumerID, RestaurantID: r.RestaurantID, OrderTotal: total, LineItems: r.LineItems,
	}}
	err = tx.QueryRowContext(ctx, `INSERT INTO orders (id, consumer_id, restaurant_id, state, total, line_items)
		VALUES (nullif(?, 0), ?, ?, ?, ?, ?) ON CONFLICT DO NOTHING RETURNING id`,
		r.OrderID, o.ConsumerID, o.RestaurantID, o.State, o.OrderTotal, o.LineItems).Scan(&o.OrderID)
	if errors.Is(err, sql.ErrNoRows) {
		return placedBefore(ctx, tx, r)
	}
	if err != nil || event == "" {
		return o, err
	}
	return o, tx.Publish(ctx, event, o.Details)
}

func placedBefore(ctx context.Context, tx *participant.Tx, r Request) (any, error) {
	o, err := load(ctx, tx, r.OrderID)
	if err == nil && (o.ConsumerID != r.ConsumerID || o.RestaurantID != r.RestaurantID || !slices.Equal(o.LineItems, r.LineItems)) {
		return nil, participant.Refuse("OrderIdTaken", nil)
	}
	return o, err
}

func get(ctx context.Context, tx *participant.Tx, id int64, _ struct{}) (any, error) {
	return load(ctx, tx, id)
}

func requestCancel(ctx context.Context, tx *participant.Tx, id int64, _ struct{}) (any, error) {
	o, err := load(ctx, tx, id)
	if err != nil {
		return nil, err
	}
	return o, tx.Publish(ctx, "CancelRequested", o.Details)
}

func requestRevision(ctx context.Context, tx *participant.Tx, id int64, revision api.Revision) (any, error) {
	if len(revision.Lines) == 0 {
		return nil, participant.Refuse("EmptyRevision", nil)
	}
	o, err := load(ctx, tx, id)
	if err != nil {
		return nil, err
	}
	return o, tx.Publish(ctx, "RevisionRequested", struct {
		api.Details
		Revision api.Revision `json:"revision"`
	}{o.Details, revision})
}
