package amqp

import (
	"context"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"
	"testing/fstest"

	amqp "github.com/rabbitmq/amqp091-go"

	"github.com/sagarun/sagarun/adapters/sqlite"
	"github.com/sagarun/sagarun/internal/rabbit"
	"github.com/sagarun/sagarun/internal/testenv"
	"github.com/sagarun/sagarun/internal/testenv/tram"
	"github.com/sagarun/sagarun/runtime"
	"github.com/sagarun/sagarun/spec"
)

const (
	createTicket  = "ftgo.kitchen.CreateTicket"
	confirmTicket = "ftgo.kitchen.ConfirmTicket"
	cancelTicket  = "ftgo.kitchen.CancelTicket"
	announce      = "ftgo.kitchen.Announce"
	authorize     = "ftgo.accounting.Authorize"

	order = `{"orderId":3544790567247868102,"total":100.00}`
)

var ticketCreated = tram.Reply{
	Type: "ftgo.kitchen.CreateTicketReply", Payload: `{"ticketId":9007199254740993}`, Lock: "ftgo.kitchen.Ticket/1", Twice: true,
}

// answers gives the replies one to a command, and the last from then on.
func answers(replies ...tram.Reply) func(tram.Message) []tram.Reply {
	return func(tram.Message) []tram.Reply {
		next := replies[:min(1, len(replies))]
		if len(replies) > 1 {
			replies = replies[1:]
		}
		return next
	}
}

// tramRig is the real engine, on the sagas in testdata/eventuate.
type tramRig struct {
	*runtime.Engine
	t                       *testing.T
	broker, unique, replies string
}

func newTramRig(t *testing.T) *tramRig {
	t.Parallel()
	r := &tramRig{t: t, broker: testenv.Broker(t), unique: testenv.Name(t, "tram")}
	paths, err := filepath.Glob("testdata/eventuate/*.yaml")
	check(t, err)
	files := fstest.MapFS{}
	for _, path := range paths {
		text, err := os.ReadFile(path)
		check(t, err)
		files[filepath.Base(path)] = &fstest.MapFile{Data: []byte(strings.ReplaceAll(string(text), "UNIQUE", r.unique))}
	}
	specs, err := spec.LoadFS(files)
	check(t, err)
	store, err := sqlite.Open(t.Context(), filepath.Join(t.TempDir(), "store.db"))
	check(t, err)
	r.replies = rabbit.RepliesQueue(store.Identity().ID)
	testenv.CleanupQueues(t, r.broker, r.replies, rabbit.EventsQueue(store.Identity().ID))
	testenv.CleanupExchanges(t, r.broker, r.replies, "Order."+r.unique)
	transport, err := New(r.broker)
	check(t, err)
	r.Engine, err = runtime.New(runtime.Config{Store: store, Transport: transport, Specs: specs})
	check(t, err)

	var run sync.WaitGroup
	run.Go(func() {
		if err := r.Run(t.Context()); err != nil {
			t.Error(err)
		}
	})
	t.Cleanup(func() {
		run.Wait()
		store.Close()
	})
	testenv.Eventually(t, "the engine to be ready", func() bool { return r.Ready(t.Context()) == nil })
	return r
}

func (r *tramRig) service(channel string, handlers tram.Handlers) *tram.Service {
	return tram.Start(r.t, r.broker, channel+"."+r.unique, handlers)
}

func (r *tramRig) start(saga string) string {
	// The id is longer than Eventuate's lock table would take.
	started, err := r.Start(r.t.Context(), runtime.Start{Saga: saga, ID: strings.Repeat("x", 120), Input: []byte(order)})
	check(r.t, err)
	return started.ID
}

func (r *tramRig) await(id, what string, reached func(*runtime.Saga) bool) {
	r.t.Helper()
	testenv.Eventually(r.t, what, func() bool {
		saga, err := r.Get(r.t.Context(), id)
		check(r.t, err)
		return reached(saga)
	})
}

func (r *tramRig) want(id string, status runtime.Status) {
	r.t.Helper()
	ctx, cancel := context.WithTimeout(r.t.Context(), testenv.Patience)
	defer cancel()
	if got, err := r.Wait(ctx, id); got != status {
		saga, _ := r.Get(r.t.Context(), id)
		r.t.Fatalf("got %s, %v; want %s\n%+v", got, err, status, saga)
	}
}

// wantHandled waits for a service to have run just these commands, and to hold no lock.
func wantHandled(t *testing.T, s *tram.Service, commands ...string) []tram.Message {
	t.Helper()
	testenv.Eventually(t, "the commands to be handled", func() bool { return len(s.Handled()) >= len(commands) })
	var got []string
	for _, m := range s.Handled() {
		got = append(got, m.Headers["command_type"])
	}
	if !slices.Equal(got, commands) || len(s.Locks()) > 0 {
		t.Fatalf("it handled %q and holds %q; want %q", got, s.Locks(), commands)
	}
	return s.Handled()
}

func TestEventuateSagaCompletesAndUnlocks(t *testing.T) {
	r := newTramRig(t)
	kitchen := r.service("kitchen", tram.Handlers{
		createTicket:  answers(ticketCreated),
		confirmTicket: answers(tram.Reply{Failure: true}, tram.Reply{Lock: ticketCreated.Lock}),
		announce:      answers(),
	})
	r.service("accounting", tram.Handlers{authorize: answers(tram.Reply{Failure: true, Type: "ftgo.accounting.NothingToPay"})})
	r.want(r.start("order"), runtime.Completed)

	// The second try reaches its handler only under a new ID.
	got := wantHandled(t, kitchen, createTicket, confirmTicket, confirmTicket, announce, tram.Unlock)
	if got[0].Payload != order || got[2].Payload != ticketCreated.Payload {
		t.Errorf("numbers lost digits: %s, %s", got[0].Payload, got[2].Payload)
	}
	if to, asks := got[3].Headers["command_reply_to"]; asks {
		t.Errorf("a notification asks for a reply to %q", to)
	}
}

func TestEventuateSagaRollsBackAndUnlocks(t *testing.T) {
	r := newTramRig(t)
	kitchen := r.service("kitchen", tram.Handlers{createTicket: answers(ticketCreated), cancelTicket: answers(tram.Reply{})})
	r.service("accounting", tram.Handlers{authorize: answers(tram.Reply{Failure: true, Type: "ftgo.accounting.AccountDisabled"})})
	r.want(r.start("order"), runtime.Compensated)
	wantHandled(t, kitchen, createTicket, cancelTicket, tram.Unlock)
}

func TestEventuateCommandWaitsForItsService(t *testing.T) {
	r := newTramRig(t)
	id := r.start("order")
	r.await(id, "the channel to be named", func(saga *runtime.Saga) bool {
		return len(saga.WaitingFor) == 1 && strings.Contains(saga.WaitingFor[0].Detail, `no queue is bound to exchange "kitchen.`)
	})
	// Its own declaration fails unless the exchange was made as it would make it.
	kitchen := r.service("kitchen", tram.Handlers{createTicket: answers(tram.Reply{Failure: true})})
	r.want(id, runtime.Compensated)
	wantHandled(t, kitchen, createTicket)
}

func TestEventuateSilenceIsStuckUntilTheReplyComes(t *testing.T) {
	r := newTramRig(t)
	kitchen := r.service("kitchen", tram.Handlers{createTicket: answers()})
	id := r.start("impatient")
	r.want(id, runtime.Stuck)
	testenv.Eventually(t, "both resends to be dropped", func() bool { return kitchen.Repeats() == 2 })

	kitchen.Answer(wantHandled(t, kitchen, createTicket)[0], ticketCreated)
	r.await(id, "the late reply to finish it", func(saga *runtime.Saga) bool { return saga.Status == runtime.Completed })
	wantHandled(t, kitchen, createTicket, tram.Unlock)
}

func TestEventuateLockReportedAfterTheEndIsReleased(t *testing.T) {
	r := newTramRig(t)
	kitchen := r.service("kitchen", tram.Handlers{createTicket: answers(), cancelTicket: answers(tram.Reply{})})
	id := r.start("reckless")
	r.want(id, runtime.Compensated)
	kitchen.Answer(wantHandled(t, kitchen, createTicket, cancelTicket)[0], ticketCreated)
	wantHandled(t, kitchen, createTicket, cancelTicket, tram.Unlock)
}

func TestEventuateEventsStartAndMoveASaga(t *testing.T) {
	r := newTramRig(t)
	listener := r.service("Delivery", tram.Handlers{"ftgo.delivery.Delivered": answers()})
	orders := "Order." + r.unique
	listener.Repeat(listener.Emit(orders, "1", "ftgo.order.OrderCreated", order))
	listener.Emit(orders, "1", "ftgo.order.OfNoInterest", "{}")
	listener.Emit(orders, "1", "ftgo.order.OrderPaid", order)

	testenv.Eventually(t, "the saga's event", func() bool { return len(listener.Handled()) > 0 })
	got := listener.Handled()[0]
	if h := got.Headers; got.Payload != order || h["event-aggregate-id"] != "3544790567247868102" ||
		h["PARTITION_ID"] != h["event-aggregate-id"] || h["event-aggregate-type"] != "Delivery."+r.unique {
		t.Errorf("got %+v", got)
	}
	sagas, err := r.List(t.Context(), runtime.Query{})
	check(t, err)
	parked, err := r.ListParked(t.Context(), runtime.Paging{})
	check(t, err)
	if len(sagas.Items) != 1 || len(parked.Items) != 0 {
		t.Fatalf("sagas: %+v\nparked: %+v", sagas.Items, parked.Items)
	}
	r.want(sagas.Items[0].ID, runtime.Completed)
}

func TestBrokenEventuateEnvelopesAreParked(t *testing.T) {
	r := newTramRig(t)
	ch := testenv.Channel(t, r.broker)
	const body = `{"payload":{},"headers":{}}`
	for _, exchange := range []string{r.replies, "Order." + r.unique} {
		check(t, ch.Publish(exchange, "key", false, false, amqp.Publishing{Body: []byte(body)}))
	}
	var parked runtime.Page[runtime.Parked]
	testenv.Eventually(t, "both to be parked", func() bool {
		var err error
		parked, err = r.ListParked(t.Context(), runtime.Paging{})
		check(t, err)
		return len(parked.Items) == 2
	})
	for _, p := range parked.Items {
		if p.Body != body || !strings.Contains(p.Reason, `string "payload"`) {
			t.Errorf("got %+v", p)
		}
	}
}
