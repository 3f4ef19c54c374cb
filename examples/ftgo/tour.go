package main

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"strings"
	"time"

	"github.com/sagarun/sagarun/examples/ftgo/internal/api"
	"github.com/sagarun/sagarun/examples/ftgo/internal/audit"
	"github.com/sagarun/sagarun/examples/ftgo/internal/order"
	"github.com/sagarun/sagarun/examples/ftgo/internal/stack"
)

func dal(quantity int) api.LineItems { return api.LineItems{{MenuItemID: "m3", Quantity: quantity}} }

// tourOrders are placed in each style: first as 1 to 6, then as 7 to 12.
var tourOrders = []struct {
	what                 string
	consumer, restaurant int64
	quantity             int
}{
	{"a good order", 7, 3, 2},
	{"another good order", 8, 1, 4},
	{"an unknown consumer", 99, 3, 2},
	{"a closed restaurant", 7, 4, 2},
	{"a disabled account", 13, 3, 2},
	{"over the card's limit", 7, 3, 18},
}

func (d *demo) tour(ctx context.Context) error {
	ctx, cancel := context.WithTimeout(ctx, 5*time.Minute)
	defer cancel()
	d.seen = map[string]bool{}
	var id int64
	for _, style := range []string{order.Orchestration, order.Choreography} {
		d.say("\nPlacing orders by %s", style)
		for _, o := range tourOrders {
			id++
			request := order.Request{OrderID: id, ConsumerID: o.consumer, RestaurantID: o.restaurant, LineItems: dal(o.quantity), Style: style}
			if err := d.show(ctx, id, o.what, "/orders", request); err != nil {
				return err
			}
		}
	}
	d.say("\nRevising and cancelling")
	for _, move := range []string{"accept", "prepare"} {
		if err := d.stack.Call(ctx, "kitchen", http.MethodPost, "/tickets/2/"+move, nil, nil); err != nil {
			return err
		}
	}
	for _, c := range []struct {
		id           int64
		what, action string
		body         any
	}{
		{1, "revise to 5 portions", "revise", api.Revision{Lines: dal(5)}},
		{8, "revise past the limit", "revise", api.Revision{Lines: dal(19)}},
		{7, "cancel", "cancel", nil},
		{2, "cancel while cooking", "cancel", nil},
	} {
		if err := d.show(ctx, c.id, c.what, fmt.Sprintf("/orders/%d/%s", c.id, c.action), c.body); err != nil {
			return err
		}
	}
	return d.audit(ctx)
}

// show makes a request of the order service and reports the saga that follows.
func (d *demo) show(ctx context.Context, id int64, what, path string, body any) error {
	if err := d.stack.Call(ctx, "order", http.MethodPost, path, body, nil); err != nil {
		return fmt.Errorf("%s: %w", what, err)
	}
	saga, err := d.nextEnding(ctx)
	if err != nil {
		return fmt.Errorf("%s: %w", what, err)
	}
	var o order.Order
	if err := d.stack.Call(ctx, "order", http.MethodGet, fmt.Sprintf("/orders/%d", id), nil, &o); err != nil {
		return err
	}
	ending := saga.Status
	if saga.Reason != "" {
		ending += " (" + saga.Reason + ")"
	}
	d.say("  %2d  %-22s %-9s %6s  %s %s", id, what, o.State, o.OrderTotal, saga.Saga, ending)
	return nil
}

func (d *demo) nextEnding(ctx context.Context) (stack.Saga, error) {
	for ; ; time.Sleep(20 * time.Millisecond) {
		all, err := d.stack.Sagas(ctx)
		if err != nil {
			return stack.Saga{}, err
		}
		for _, saga := range all {
			if saga.Ended() && !d.seen[saga.ID] {
				d.seen[saga.ID] = true
				return saga, nil
			}
		}
	}
}

func (d *demo) audit(ctx context.Context) error {
	books, err := audit.Open(ctx, d.stack.Dir)
	if err != nil {
		return err
	}
	defer books.Close()
	// In a choreography the kitchen can be a moment behind the order's ending.
	for deadline := time.Now().Add(30 * time.Second); ; time.Sleep(100 * time.Millisecond) {
		faults, err := books.Faults(ctx)
		switch {
		case err != nil:
			return err
		case len(faults) == 0:
			d.say("\nThe four databases agree.")
			return nil
		case time.Now().After(deadline):
			return errors.New("the databases disagree:\n" + strings.Join(faults, "\n"))
		}
	}
}
