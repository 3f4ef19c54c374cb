package amqp

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"reflect"
	"strings"
	"testing"

	amqp "github.com/rabbitmq/amqp091-go"

	"github.com/sagarun/sagarun/internal/rabbit"
	"github.com/sagarun/sagarun/internal/testenv"
	"github.com/sagarun/sagarun/internal/wire"
)

func TestRepliesOffTheWire(t *testing.T) {
	r := running(t)
	_, err := r.channel().QueueDeclare(r.replies, true, false, false, false,
		amqp.Table{"x-queue-type": "quorum", "x-delivery-limit": int64(1_000_000_000)})
	check(t, err) // refused unless it was declared just so

	says := func(outcome any) amqp.Table { return amqp.Table{"saga-outcome": outcome} }
	for _, c := range []struct {
		sent amqp.Publishing
		want wire.Delivery
	}{
		{
			amqp.Publishing{MessageId: "m", CorrelationId: "c", Type: "Done", Headers: says("Success"), Body: []byte("1.00")},
			wire.Delivery{ID: "m", CorrelationID: "c", Type: "Done", Outcome: "success", Body: []byte("1.00")},
		},
		{amqp.Publishing{Headers: says([]byte(" RETRY "))}, wire.Delivery{Outcome: "retry"}},
		{amqp.Publishing{Headers: says(true)}, wire.Delivery{Outcome: "true"}},
		{amqp.Publishing{CorrelationId: "\xff\x00", Body: []byte("\xfe")}, wire.Delivery{CorrelationID: `"\xff\x00"`, Body: []byte("\xfe")}},
		{amqp.Publishing{}, wire.Delivery{}},
	} {
		r.send("", r.replies, c.sent)
		got := r.next()
		if len(got.Body) == 0 {
			got.Body = nil
		}
		if got.Receipt = nil; !reflect.DeepEqual(got, c.want) {
			t.Errorf("got %+v, want %+v", got, c.want)
		}
	}
}

// Each of these makes the AMQP client drop its connection, unless it is tamed.
func TestOddHeadersDoNotStopTheReplies(t *testing.T) {
	r := running(t)
	deep, many := amqp.Table{}, amqp.Table{}
	for range 40 {
		deep = amqp.Table{"inner": deep}
	}
	for i := range 9000 {
		many[fmt.Sprint(i)] = true
	}
	// It fills a frame, which the broker's count of redeliveries then overflows.
	full := amqp.Table{"filler": strings.Repeat("x", 128<<10-70)}
	for _, headers := range []amqp.Table{deep, many, full} {
		headers["saga-outcome"] = "success"
		r.send("", r.replies, amqp.Publishing{Headers: headers, CorrelationId: "c", Body: []byte("{}")})
	}
	for range 2 {
		for _, d := range r.take(3) {
			if d.Outcome != "success" || d.CorrelationID != "c" || string(d.Body) != "{}" {
				t.Fatalf("got %+v", d)
			}
		}
		r.stop()
		r.start()
	}
}

func TestOnlyWhatTheEngineAckedIsGone(t *testing.T) {
	r := running(t)
	r.reply(10)
	r.Ack(r.take(10)[:6])
	r.stop()
	r.awaitQueue(r.replies, 4, 0)

	left := map[string]bool{}
	for range 4 {
		left[r.get(r.replies).CorrelationId] = true
	}
	if want := map[string]bool{"6": true, "7": true, "8": true, "9": true}; !reflect.DeepEqual(left, want) {
		t.Fatalf("left are %v", left)
	}
}

func TestPrefetchBoundsDeliveries(t *testing.T) {
	r := running(t)
	r.reply(prefetch + 50)
	held := r.take(prefetch)
	r.awaitQueue(r.replies, 50, 1)
	quiet(t, "a delivery came past the bound", r.deliveries)

	r.Ack(held[:1]) // too few to be sent at once, and not followed by more
	r.next()
	r.awaitQueue(r.replies, 49, 1)
}

func TestHugeMessagesAreTakenAFewAtATime(t *testing.T) {
	r := running(t)
	huge := amqp.Publishing{Body: bytes.Repeat([]byte("x"), maxUnacked/4)}
	r.send("", r.replies, huge, huge, huge, huge, amqp.Publishing{CorrelationId: "last"})
	held := r.take(4)
	quiet(t, "a delivery came past the bound", r.deliveries)
	r.Ack(held[:1])
	if d := r.next(); d.CorrelationID != "last" || !bytes.Equal(held[3].Body, huge.Body) {
		t.Fatalf("got %q after a body of %d bytes", d.CorrelationID, len(held[3].Body))
	}
}

func TestSubscriptionIsInEffectBeforeTheNextMessage(t *testing.T) {
	r := running(t)
	exchange := r.unusedName()
	for i := range 5 {
		m := command("")
		m.Kind, m.Exchange, m.Type = wire.Event, exchange, fmt.Sprint("Event", i)
		r.Subscribe(wire.Needs{Events: []wire.Subscription{{Exchange: exchange, RoutingKey: m.Type}}})
		check(t, r.publish(m))
		got := r.next()
		want := wire.Delivery{
			Event: true, ID: m.ID, CorrelationID: m.ID, Type: m.Type,
			Exchange: exchange, RoutingKey: m.Type, Body: m.Body, Receipt: got.Receipt,
		}
		if !reflect.DeepEqual(got, want) {
			t.Fatalf("got %+v, want %+v", got, want)
		}
	}
}

func TestOneAckCoversRepliesAndEvents(t *testing.T) {
	r := running(t)
	exchange := r.subscribed()
	var all []wire.Delivery
	for range 3 {
		r.reply(1)
		r.send(exchange, "key", amqp.Publishing{})
		all = append(all, r.take(2)...)
	}
	r.reply(1)
	r.send(exchange, "key", amqp.Publishing{})
	r.take(2)
	r.Ack(all)
	r.stop()
	r.awaitQueue(r.replies, 1, 0)
	r.awaitQueue(rabbit.EventsQueue(r.store), 1, 0)
}

// subscribed returns a new exchange, all of whose events the transport gets.
func (r *rig) subscribed() string {
	exchange := r.unusedName()
	r.Subscribe(wire.Needs{Events: []wire.Subscription{{Exchange: exchange, RoutingKey: "#"}}})
	check(r.t, r.Drain(r.t.Context()))
	return exchange
}

func TestEventsLeftByAnEarlierRunAreDelivered(t *testing.T) {
	first := running(t)
	exchange := first.subscribed()
	first.stop()
	first.send(exchange, "key", amqp.Publishing{MessageId: "kept"})

	second := newRig(t, first.broker, first.broker)
	second.store = first.store
	if d := second.start().next(); d.ID != "kept" || !d.Event {
		t.Fatalf("got %+v", d)
	}
}

func TestDeletedExchangeIsBoundAgain(t *testing.T) {
	t.Parallel()
	broker := testenv.Broker(t)
	r := newRig(t, broker, broker)
	r.recheck /= 100
	exchange := r.start().subscribed()
	check(t, r.channel().ExchangeDelete(exchange, false, false))
	check(t, r.channel().ExchangeDeclare(exchange, "topic", true, false, false, false, nil))
	testenv.Eventually(t, "an event to get through", func() bool {
		r.send(exchange, "key", amqp.Publishing{})
		return len(r.deliveries) > 0
	})
}

func TestRefusedSubscriptionIsReportedAndStopsNoCommand(t *testing.T) {
	r := running(t)
	r.Subscribe(wire.Needs{Events: []wire.Subscription{{Exchange: "amq.mine", RoutingKey: "key"}}})
	r.roundTrip(r.queue())
	wantRefusal(t, r.Ready(), "amq.mine")
}

func (r *rig) drain(ctx context.Context) <-chan error {
	drained := make(chan error, 1)
	go func() { drained <- r.Drain(ctx) }()
	return drained
}

func TestDrainWaitsForTheWholeBacklog(t *testing.T) {
	r := running(t)
	exchange := r.subscribed()
	r.stop()
	r.reply(prefetch + 100)
	r.send(exchange, "key", amqp.Publishing{})

	drained := r.drain(t.Context())
	quiet(t, "drained with no connection", drained)
	r.start()
	var replies, events []wire.Delivery
	for range prefetch + 101 {
		if d := r.next(); d.Event {
			events = append(events, d)
		} else if replies = append(replies, d); len(replies) == prefetch {
			r.Ack(replies)
		}
	}
	r.Ack(events)
	r.Ack(replies[prefetch : len(replies)-1])
	quiet(t, "drained with a reply unacknowledged", drained)
	r.Ack(replies[len(replies)-1:])
	check(t, receive(t, drained))

	r.send(exchange, "key", amqp.Publishing{})
	drained = r.drain(t.Context())
	quiet(t, "drained with an event unacknowledged", drained)
	r.Ack(r.take(1))
	check(t, receive(t, drained))
}

// A reply that is on its way here is in neither the broker's count nor ours.
func TestDrainSeesAReplyJustConfirmed(t *testing.T) {
	r := running(t)
	for range 50 {
		r.reply(1)
		drained := r.drain(t.Context())
		d := r.next()
		if len(drained) > 0 {
			t.Fatal("drained before the reply was acknowledged")
		}
		r.Ack([]wire.Delivery{d})
		check(t, receive(t, drained))
	}
}

func TestDrainEndsWithItsContext(t *testing.T) {
	r := running(t)
	r.reply(1)
	ctx, cancel := context.WithCancel(t.Context())
	drained := r.drain(ctx)
	r.next()
	cancel()
	if err := receive(t, drained); !errors.Is(err, context.Canceled) {
		t.Fatalf("got %v", err)
	}
}
