package amqp

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	amqp "github.com/rabbitmq/amqp091-go"

	"github.com/sagarun/sagarun/internal/rabbit"
	"github.com/sagarun/sagarun/internal/testenv"
	"github.com/sagarun/sagarun/internal/wire"
	"github.com/sagarun/sagarun/runtime"
)

var _ runtime.Transport = (*Transport)(nil)

// rig plays the engine on one side of a transport, and the participants on the other.
type rig struct {
	*Transport
	t          *testing.T
	broker     string // the way to the broker that is never broken
	store      string
	replies    string
	deliveries chan wire.Delivery
	stop       func()
	peer       *amqp.Channel
}

// newRig makes a transport that reaches the broker by urls, and does not run it.
func newRig(t *testing.T, broker, urls string, opts ...Option) *rig {
	t.Helper()
	transport, err := New(urls, opts...)
	check(t, err)
	r := &rig{Transport: transport, t: t, broker: broker, store: testenv.Name(t, "store"), deliveries: make(chan wire.Delivery, 4*prefetch)}
	r.replies = rabbit.RepliesQueue(r.store)
	testenv.CleanupQueues(t, broker, r.replies, rabbit.EventsQueue(r.store))
	testenv.CleanupExchanges(t, broker, r.replies)
	return r
}

// running gives a parallel test a transport that is connected to the shared broker.
func running(t *testing.T) *rig {
	t.Helper()
	t.Parallel()
	broker := testenv.Broker(t)
	return newRig(t, broker, broker).start().awaitReady()
}

func (r *rig) start() *rig {
	ctx, cancel := context.WithCancel(context.Background())
	var run sync.WaitGroup
	run.Go(func() { r.Run(ctx, r.store, func(d wire.Delivery) { r.deliveries <- d }) })
	r.stop = func() {
		cancel()
		run.Wait()
	}
	r.t.Cleanup(r.stop)
	return r
}

func (r *rig) awaitReady() *rig {
	r.t.Helper()
	testenv.Eventually(r.t, "the transport to be ready", func() bool { return r.Ready() == nil })
	return r
}

func (r *rig) awaitTrouble(text string) {
	r.t.Helper()
	testenv.Eventually(r.t, "Ready to say: "+text, func() bool {
		err := r.Ready()
		return err != nil && strings.Contains(err.Error(), text)
	})
}

func (r *rig) channel() *amqp.Channel {
	r.t.Helper()
	if r.peer == nil || r.peer.IsClosed() {
		r.peer = testenv.Channel(r.t, r.broker)
		check(r.t, r.peer.Confirm(false))
	}
	return r.peer
}

func (r *rig) queue() string { return testenv.Queue(r.t, r.broker, "service") }

// unusedName is for a queue or exchange that is removed if it comes to exist.
func (r *rig) unusedName() string {
	name := testenv.Name(r.t, "unused")
	testenv.CleanupQueues(r.t, r.broker, name)
	testenv.CleanupExchanges(r.t, r.broker, name)
	return name
}

var messages atomic.Int64

func command(channel string) *wire.Message {
	return &wire.Message{
		ID: fmt.Sprintf("00000000000000aa-%016x", messages.Add(1)), Kind: wire.Command, Type: "Do", Channel: channel,
		SagaID: "s1", SagaName: "saga", Step: "step", Phase: wire.Action, Body: []byte(`{"n":1}`),
	}
}

func (r *rig) post(m *wire.Message) <-chan error {
	answer := make(chan error, 1)
	r.Publish(m, func(err error) {
		answer <- err
		close(answer) // a second answer panics
	})
	return answer
}

func (r *rig) publish(m *wire.Message) error {
	r.t.Helper()
	return receive(r.t, r.post(m))
}

// send publishes as a participant, and returns once the broker has the messages.
func (r *rig) send(exchange, key string, all ...amqp.Publishing) {
	r.t.Helper()
	var confirms []*amqp.DeferredConfirmation
	for _, p := range all {
		confirm, err := r.channel().PublishWithDeferredConfirm(exchange, key, false, false, p)
		check(r.t, err)
		confirms = append(confirms, confirm)
	}
	for _, confirm := range confirms {
		if !confirm.Wait() {
			r.t.Fatal("the broker did not take a participant's message")
		}
	}
}

// reply sends count replies, whose correlation ids count from 0.
func (r *rig) reply(count int) {
	r.t.Helper()
	all := make([]amqp.Publishing, count)
	for i := range all {
		all[i] = amqp.Publishing{CorrelationId: fmt.Sprint(i), DeliveryMode: amqp.Persistent}
	}
	r.send("", r.replies, all...)
}

func (r *rig) next() wire.Delivery {
	r.t.Helper()
	return receive(r.t, r.deliveries)
}

func (r *rig) take(count int) []wire.Delivery {
	r.t.Helper()
	all := make([]wire.Delivery, count)
	for i := range all {
		all[i] = r.next()
	}
	return all
}

// get takes a message as a participant.
func (r *rig) get(queue string) (d amqp.Delivery) {
	r.t.Helper()
	testenv.Eventually(r.t, "a message in "+queue, func() (ok bool) {
		var err error
		d, ok, err = r.channel().Get(queue, true)
		check(r.t, err)
		return ok
	})
	return d
}

// awaitQueue waits until a queue has this many messages ready, and consumers.
func (r *rig) awaitQueue(queue string, messages, consumers int) {
	r.t.Helper()
	testenv.Eventually(r.t, fmt.Sprintf("%d messages and %d consumers on %s", messages, consumers, queue), func() bool {
		q, err := r.channel().QueueDeclarePassive(queue, true, false, false, false, nil)
		return err == nil && q.Messages == messages && q.Consumers == consumers
	})
}

// roundTrip shows that messages flow both ways.
func (r *rig) roundTrip(queue string) {
	r.t.Helper()
	m := command(queue)
	testenv.Eventually(r.t, "a command to be confirmed", func() bool { return r.publish(m) == nil })
	for r.get(queue).MessageId != m.ID {
		r.t.Log("passing over an earlier command")
	}
	r.send("", r.replies, amqp.Publishing{CorrelationId: m.ID})
	for d := (wire.Delivery{}); d.CorrelationID != m.ID; {
		d = r.next()
		r.Ack([]wire.Delivery{d})
	}
}

func receive[T any](t *testing.T, from <-chan T) T {
	t.Helper()
	select {
	case v := <-from:
		return v
	case <-time.After(testenv.Patience):
		t.Fatal("nothing came")
		panic("unreachable")
	}
}

// quiet fails if something comes soon. On a slow machine it proves less.
func quiet[T any](t *testing.T, what string, from <-chan T) {
	t.Helper()
	select {
	case <-from:
		t.Fatal(what)
	case <-time.After(200 * time.Millisecond):
	}
}

func check(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func wantOffline(t *testing.T, err error) {
	t.Helper()
	if !errors.Is(err, wire.ErrOffline) {
		t.Fatalf("got %v, want the broker to be away", err)
	}
}

// wantRefusal expects a failure that is the message's or its destination's own.
func wantRefusal(t *testing.T, err error, texts ...string) {
	t.Helper()
	if err == nil || errors.Is(err, wire.ErrOffline) {
		t.Fatalf("got %v, want a refusal that says %q", err, texts)
	}
	for _, text := range texts {
		if !strings.Contains(err.Error(), text) {
			t.Fatalf("%q does not say %q", err, text)
		}
	}
}
