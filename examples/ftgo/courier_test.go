package main

import (
	"maps"
	"math/rand/v2"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	amqp "github.com/rabbitmq/amqp091-go"

	"github.com/sagarun/sagarun/examples/ftgo/internal/host"
	"github.com/sagarun/sagarun/examples/ftgo/internal/stack"
	"github.com/sagarun/sagarun/internal/testenv"
)

// emits lists the events of each service.
var emits = map[string][]string{
	"order":      {"OrderSubmitted", "CancelRequested", "RevisionRequested", "OrderCreated", "OrderApproved", "OrderRejected"},
	"consumer":   {"ConsumerVerified", "ConsumerRejected"},
	"kitchen":    {"TicketCreated", "TicketRejected", "TicketConfirmed"},
	"accounting": {"CardAuthorized", "CardDeclined"},
}

// courier carries every command, reply and event of a stack that runs Apart,
// and does it badly: some come twice, and some so late that others overtake.
type courier struct {
	t       *testing.T
	ch      *amqp.Channel
	replies string // the queue that the services are told to reply on

	mu       sync.Mutex
	random   *rand.Rand
	replyTo  string         // the engine's own reply queue
	carried  map[string]int // by kind
	repeated map[string]int // by kind
	overtook map[string]int // by kind: sent after one that came later
	latest   map[string]int // by kind: the highest number sent
	inFlight atomic.Int64
}

func startCourier(t *testing.T, s *stack.Stack, seed uint64) *courier {
	c := &courier{
		t: t, ch: testenv.Channel(t, s.Broker), replies: testenv.Queue(t, s.Broker, "courier"), random: rand.New(rand.NewPCG(seed, 1)),
		carried: map[string]int{}, repeated: map[string]int{}, overtook: map[string]int{}, latest: map[string]int{},
	}
	hub := s.Prefix(stack.Engine) + host.Exchange
	events := testenv.Queue(t, s.Broker, "courier")
	must(t, c.ch.ExchangeDeclare(hub, "topic", true, false, false, false, nil))
	for _, name := range stack.Services {
		// A service's own events go to the courier, and the others' come from it.
		own := s.Prefix(name) + host.Exchange
		for emitter, names := range emits {
			for _, event := range names {
				if emitter == name {
					must(t, c.ch.QueueBind(events, event, own, false, nil))
				} else {
					must(t, c.ch.ExchangeBind(own, event, hub, false, nil))
				}
			}
		}
		channel := s.Prefix(stack.Engine) + name + "Service"
		_, err := c.ch.QueueDeclare(channel, true, false, false, false, nil)
		must(t, err)
		testenv.CleanupQueues(t, s.Broker, channel)
		c.carry("command", channel, func(d *amqp.Delivery) (string, string) {
			c.replyTo, d.ReplyTo = d.ReplyTo, c.replies
			return "", s.Prefix(name) + name + "Service"
		})
	}
	c.carry("reply", c.replies, func(*amqp.Delivery) (string, string) { return "", c.replyTo })
	c.carry("event", events, func(d *amqp.Delivery) (string, string) { return hub, d.RoutingKey })
	return c
}

func (c *courier) carry(kind, queue string, route func(*amqp.Delivery) (exchange, key string)) {
	deliveries, err := c.ch.Consume(queue, "", true, false, false, false, nil)
	must(c.t, err)
	go func() {
		for d := range deliveries {
			c.mu.Lock()
			exchange, key := route(&d)
			c.carried[kind]++
			number, copies := c.carried[kind], 1
			if c.random.IntN(8) == 0 {
				copies++
				c.repeated[kind]++
			}
			for range copies {
				var delay time.Duration
				if c.random.IntN(4) == 0 {
					delay = time.Duration(c.random.Int64N(int64(600 * time.Millisecond)))
				}
				c.inFlight.Add(1)
				time.AfterFunc(delay, func() { c.send(kind, number, exchange, key, &d) })
			}
			c.mu.Unlock()
		}
	}()
}

func (c *courier) send(kind string, number int, exchange, key string, d *amqp.Delivery) {
	defer c.inFlight.Add(-1)
	c.mu.Lock()
	if number < c.latest[kind] {
		c.overtook[kind]++
	}
	c.latest[kind] = max(c.latest[kind], number)
	c.mu.Unlock()
	// This fails only once the test has closed the channel; any other loss
	// would leave an order pending, which the audit reports.
	_ = c.ch.Publish(exchange, key, false, false, amqp.Publishing{
		Headers: maps.Clone(d.Headers), ContentType: d.ContentType, DeliveryMode: d.DeliveryMode, Type: d.Type,
		MessageId: d.MessageId, CorrelationId: d.CorrelationId, ReplyTo: d.ReplyTo, Body: d.Body,
	})
}

// report fails the test if some kind of message was spared.
func (c *courier) report() {
	c.mu.Lock()
	defer c.mu.Unlock()
	for _, kind := range []string{"command", "reply", "event"} {
		c.t.Logf("%s: %d carried, %d duplicated, %d out of order", kind, c.carried[kind], c.repeated[kind], c.overtook[kind])
		if c.repeated[kind] == 0 || c.overtook[kind] == 0 {
			c.t.Errorf("no %s was duplicated, or none reordered: use more orders", kind)
		}
	}
}
