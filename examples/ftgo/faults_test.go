package main

import (
	"fmt"
	"math/rand/v2"
	"net/http"
	"os"
	"slices"
	"strconv"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	amqp "github.com/rabbitmq/amqp091-go"

	"github.com/sagarun/sagarun/examples/ftgo/internal/audit"
	"github.com/sagarun/sagarun/examples/ftgo/internal/order"
	"github.com/sagarun/sagarun/examples/ftgo/internal/stack"
	"github.com/sagarun/sagarun/internal/testenv"
)

// TestOrdersSurviveFaults places mixed orders in each style while messages are
// duplicated and reordered and processes are killed: 200 of them, or 1,000 with
// SAGARUN_TEST_LONG=1. FTGO_SEED chooses another mix.
func TestOrdersSurviveFaults(t *testing.T) {
	t.Parallel()
	count, seed := 200, uint64(1)
	if os.Getenv("SAGARUN_TEST_LONG") == "1" {
		count = 1000
	}
	if text := os.Getenv("FTGO_SEED"); text != "" {
		var err error
		seed, err = strconv.ParseUint(text, 10, 64)
		must(t, err)
	}
	for style, saga := range map[string]string{order.Orchestration: "create-order", order.Choreography: "create-order-events"} {
		t.Run(style, func(t *testing.T) {
			t.Parallel()
			s := newStack(t, true)
			must(t, s.Start(t.Context(), stack.Services...))
			courier := startCourier(t, s, seed)
			must(t, s.Start(t.Context(), stack.Engine))
			books, err := audit.Open(t.Context(), s.Dir)
			must(t, err)
			defer books.Close()

			plans := planOrders(count, style, seed)
			placeAndKill(t, s, plans, seed)
			awaitQuiet(t, s, books, courier, plans)

			courier.report()
			checkBooks(t, s, books, plans)
			checkSagas(t, s, saga, plans)
		})
	}
}

// placeAndKill places the orders in bursts. In the middle of each it kills a
// process, the engine among them, in a random order that leaves none out.
func placeAndKill(t *testing.T, s *stack.Stack, plans []plan, seed uint64) {
	const burst, mostWaiting = 20, 80
	var customers sync.WaitGroup
	var waiting atomic.Int64
	defer customers.Wait()
	random := rand.New(rand.NewPCG(seed, 3))
	place := func(plans []plan) {
		for _, p := range plans {
			waiting.Add(1)
			customers.Go(func() {
				defer waiting.Add(-1)
				if err := p.carryOut(t.Context(), s); err != nil {
					t.Error(err)
				}
			})
		}
		time.Sleep(time.Duration(random.Int64N(int64(200 * time.Millisecond))))
	}
	var victims []int
	kills := map[string]int{}
	for some := range slices.Chunk(plans, burst) {
		if len(victims) == 0 {
			victims = random.Perm(len(stack.Everything))
		}
		victim := stack.Everything[victims[0]]
		victims = victims[1:]
		testenv.Eventually(t, "earlier orders are decided", func() bool { return waiting.Load() <= mostWaiting })
		place(some[:len(some)/2])
		s.Kill(victim)
		kills[victim]++
		place(some[len(some)/2:])
		must(t, s.Start(t.Context(), victim))
	}
	t.Logf("kills: %v", kills)
}

// awaitQuiet waits until every saga has ended and no message is on its way, so
// that no late copy can change what the audit sees.
func awaitQuiet(t *testing.T, s *stack.Stack, books *audit.Books, c *courier, plans []plan) {
	expected := 0
	for _, p := range plans {
		expected += p.sagas()
	}
	for quiet, deadline := 0, time.Now().Add(testenv.Patience); quiet < 3; time.Sleep(200 * time.Millisecond) {
		all, err := s.Sagas(t.Context())
		must(t, err)
		begun := len(all)
		open := slices.DeleteFunc(all, stack.Saga.Ended)
		unsettled, err := books.Unsettled(t.Context())
		must(t, err)
		// A message that a service is busy with shows only in what it has yet to do.
		faults, err := books.Faults(t.Context())
		must(t, err)
		waiting := c.inFlight.Load() + queued(t, s, c.ch)
		if quiet++; begun < expected || len(open)+unsettled+len(faults) > 0 || waiting > 0 {
			quiet = 0
		}
		if time.Now().After(deadline) {
			t.Errorf("%d of %d sagas began; %d messages are unsettled and %d on their way; not ended: %+v",
				begun, expected, unsettled, waiting, open[:min(len(open), 10)])
			return
		}
	}
}

// queued counts the messages that wait in the services' queues.
func queued(t *testing.T, s *stack.Stack, ch *amqp.Channel) (n int64) {
	for _, name := range stack.Services {
		for _, suffix := range []string{"Service", "Service.events"} {
			q, err := ch.QueueDeclarePassive(s.Prefix(name)+name+suffix, true, false, false, false, nil)
			must(t, err)
			n += int64(q.Messages)
		}
	}
	return n
}

func checkBooks(t *testing.T, s *stack.Stack, books *audit.Books, plans []plan) {
	faults, err := books.Faults(t.Context())
	must(t, err)
	for _, fault := range faults {
		t.Error(fault)
	}
	tally := map[string]int{}
	for _, p := range plans {
		var o order.Order
		must(t, s.Call(t.Context(), "order", http.MethodGet, fmt.Sprintf("/orders/%d", p.OrderID), nil, &o))
		tally[o.State]++
		// A cancelled order may have been revised first.
		if state, portions := p.ending(); o.State != state || !p.cancel && o.LineItems[0].Quantity != portions {
			t.Errorf("got %+v, want it %s with %d portions", o, state, portions)
		}
	}
	t.Logf("orders: %v; disagreements: %d", tally, len(faults))
}

// checkSagas requires one saga of the style under test for each order, with the
// right ending, and none of the other style.
func checkSagas(t *testing.T, s *stack.Stack, name string, plans []plan) {
	all, err := s.Sagas(t.Context())
	must(t, err)
	tally := map[string]int{}
	for _, saga := range all {
		tally[saga.Saga+" "+saga.Status]++
		if saga.Saga != name && saga.Saga != "cancel-order" && saga.Saga != "revise-order" {
			t.Errorf("the other style took up an order: %+v", saga)
		}
	}
	good := 0
	for _, p := range plans {
		if p.good {
			good++
		}
	}
	if t.Logf("sagas: %v", tally); tally[name+" completed"] != good || tally[name+" compensated"] != len(plans)-good {
		t.Errorf("want %d of %s completed and %d compensated", good, name, len(plans)-good)
	}
	var parked struct{ Items []any }
	must(t, s.Call(t.Context(), stack.Engine, http.MethodGet, "/v1/parked", nil, &parked))
	if len(parked.Items) > 0 {
		t.Errorf("%d messages were parked, such as %v", len(parked.Items), parked.Items[0])
	}
}
