package main

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"net/http"
	"time"

	"github.com/sagarun/sagarun/examples/ftgo/internal/api"
	"github.com/sagarun/sagarun/examples/ftgo/internal/order"
	"github.com/sagarun/sagarun/examples/ftgo/internal/stack"
	"github.com/sagarun/sagarun/internal/testenv"
)

// plan is what one customer does.
type plan struct {
	order.Request
	good     bool // nobody has a reason to refuse the order
	reviseTo int
	cancel   bool
}

// Portions of dal that can be had, that the card declines, and that the kitchen
// will not cook.
const affordable, overLimit, tooMany = 6, 18, 25

func planOrders(count int, style string, seed uint64) []plan {
	random := rand.New(rand.NewPCG(seed, 2))
	plans := make([]plan, count)
	for i := range plans {
		// The ids are too large for a float64 to tell apart.
		p := plan{Request: order.Request{
			OrderID: 1<<60 + int64(i), ConsumerID: 14 + random.Int64N(37), RestaurantID: 1 + random.Int64N(3),
			LineItems: dal(1 + random.IntN(affordable-1)), Style: style,
		}}
		switch random.IntN(20) {
		case 0:
			p.ConsumerID = 99 // unknown
		case 1:
			p.RestaurantID = 4 // closed
		case 2:
			p.ConsumerID, p.RestaurantID = 99, 4
		case 3:
			p.ConsumerID = 13 // disabled
		case 4, 5:
			p.LineItems = dal(overLimit)
		case 6:
			p.good, p.cancel = true, true
		case 7, 8, 9:
			p.good, p.reviseTo, p.cancel = true, []int{affordable, overLimit, tooMany}[random.IntN(3)], random.IntN(3) == 0
		default:
			p.good = true
		}
		plans[i] = p
	}
	return plans
}

// sagas is how many the plan starts. A request repeated after a kill adds one.
func (p plan) sagas() int {
	n := 1
	if p.reviseTo > 0 {
		n++
	}
	if p.cancel {
		n++
	}
	return n
}

// ending is the state in which the order must be left, and with how many portions.
func (p plan) ending() (state string, portions int) {
	switch placed := p.LineItems[0].Quantity; {
	case !p.good:
		return order.Rejected, placed
	case p.cancel:
		return order.Cancelled, placed
	case p.reviseTo == affordable:
		return order.Approved, affordable
	default:
		return order.Approved, placed
	}
}

// carryOut places the order and waits for the verdict. A revision and a
// cancellation are then asked for together, and race.
func (p plan) carryOut(ctx context.Context, s *stack.Stack) error {
	ctx, cancel := context.WithTimeout(ctx, 2*testenv.Patience)
	defer cancel()
	call := func(method, path string, in, out any) error {
		for ; ; time.Sleep(100 * time.Millisecond) {
			err := s.Call(ctx, "order", method, path, in, out)
			if _, answered := errors.AsType[*stack.StatusError](err); err == nil || answered || ctx.Err() != nil {
				return err
			}
		}
	}
	var o order.Order
	path := fmt.Sprintf("/orders/%d", p.OrderID)
	err := call(http.MethodPost, "/orders", p.Request, &o)
	for err == nil && o.State == order.ApprovalPending {
		time.Sleep(300 * time.Millisecond)
		err = call(http.MethodGet, path, nil, &o)
	}
	if err == nil && p.reviseTo > 0 {
		err = call(http.MethodPost, path+"/revise", api.Revision{Lines: dal(p.reviseTo)}, nil)
	}
	if err == nil && p.cancel {
		err = call(http.MethodPost, path+"/cancel", nil, nil)
	}
	if err != nil {
		return fmt.Errorf("order %d, last seen %q: %w", p.OrderID, o.State, err)
	}
	return nil
}
