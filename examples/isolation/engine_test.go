package isolation

import (
	"context"
	"encoding/json"
	"fmt"
	"math/rand/v2"
	"path/filepath"
	"sync"
	"testing"
	"time"

	"github.com/sagarun/sagarun/adapters/sqlite"
	"github.com/sagarun/sagarun/internal/batch"
	"github.com/sagarun/sagarun/internal/core"
	"github.com/sagarun/sagarun/internal/store"
	"github.com/sagarun/sagarun/internal/value"
	"github.com/sagarun/sagarun/internal/wire"
	"github.com/sagarun/sagarun/participant"
	"github.com/sagarun/sagarun/spec"
)

var catalog = sync.OnceValues(func() (*spec.Catalog, error) { return spec.Load("sagas") })

// The unsafe sagas are sound one at a time: no validator can see their fault.
func TestEverySagaIsValid(t *testing.T) {
	c, err := catalog()
	must(t, err)
	for _, finding := range c.Findings() {
		t.Errorf("%+v", finding)
	}
}

// engine runs sagarun's own transaction on a SQLite store. The test stands in
// for the broker and the clock: no command arrives until it says so.
type engine struct {
	t         *testing.T
	processor *batch.Processor
	clock     *clock
	services  map[string]*participant.Service // by channel
	runs      map[string]*run
}

// run is one saga.
type run struct {
	*engine
	id     string
	status core.Status
	next   *wire.Message // sent, and not yet let through
}

func newEngine(t *testing.T) *engine {
	db, err := sqlite.Open(t.Context(), filepath.Join(t.TempDir(), "sagarun.db"))
	must(t, err)
	t.Cleanup(func() { db.Close() })
	c := &clock{DB: db, now: core.At(time.Date(2030, 1, 1, 0, 0, 0, 0, time.UTC))}
	return &engine{
		t: t, clock: c, services: map[string]*participant.Service{}, runs: map[string]*run{},
		processor: batch.New(batch.Config{DB: c, Library: new(batch.Library), SizeLimit: 1 << 20, Random: rand.NewPCG(1, 2)}),
	}
}

type input map[string]any

func (e *engine) start(saga string, in input) *run {
	e.t.Helper()
	c, err := catalog()
	must(e.t, err)
	def, err := c.Definition(saga)
	must(e.t, err)
	text, err := json.Marshal(in)
	must(e.t, err)
	decoded, err := value.Decode(text)
	must(e.t, err)

	r := &run{engine: e, id: fmt.Sprintf("%s-%d", saga, len(e.runs)+1)}
	e.runs[r.id] = r
	request := &batch.Request{SagaID: r.id}
	request.Start, err = batch.Admit(def, r.id, decoded, e.processor.SizeLimit)
	must(e.t, err)
	e.commit(batch.Work{Requests: []*batch.Request{request}})
	must(e.t, request.Err)
	return r
}

// commit does the work, and then all that follows from it with no participant.
func (e *engine) commit(work batch.Work) {
	e.t.Helper()
	for {
		work.Room, work.Letters = 100, true
		result, err := e.processor.Commit(e.t.Context(), &work)
		must(e.t, err)
		if len(result.Parked)+len(result.Damaged) > 0 {
			e.t.Fatalf("parked: %v; damaged: %v", result.Parked, result.Damaged)
		}
		work = batch.Work{}
		for _, transition := range result.Transitions {
			e.runs[transition.ID].status = transition.To
		}
		for _, o := range result.Publish {
			e.runs[o.Message.SagaID].next = o.Message
			work.Published = append(work.Published, batch.Published{Outgoing: o})
		}
		if len(result.Transitions)+len(result.Publish) == 0 {
			return
		}
	}
}

// step lets the saga's next command through, and its reply back. Unless command
// is "", that is what it must be.
func (r *run) step(command string) {
	r.t.Helper()
	if r.next == nil { // it may be waiting to try again
		r.clock.now = r.clock.now.Add(time.Hour)
		r.commit(batch.Work{Timers: r.clock.now})
	}
	m := r.next
	if r.next = nil; m == nil || command != "" && m.Type != command {
		r.t.Fatalf("%s is %s and has sent %+v, want %q", r.id, r.status, m, command)
	}
	var body json.RawMessage
	replyType, err := r.services[m.Channel].Call(r.t.Context(), m.Type, m.Body, &body)
	outcome := wire.Success
	if why, refused := participant.Refusal(err); refused {
		outcome, replyType, err = wire.Failure, why, nil
	}
	must(r.t, err)
	r.t.Logf("%-22s %s %s: %s %s", r.id, m.Type, m.Body, outcome, replyType)
	r.commit(batch.Work{Deliveries: []wire.Delivery{{CorrelationID: m.ID, Outcome: outcome, Type: replyType, Body: body}}})
}

// finish runs the saga to its ending, while every other stands still.
func (r *run) finish(ending core.Status) {
	r.t.Helper()
	for !r.status.Ended() {
		r.step("")
	}
	if r.status != ending {
		r.t.Fatalf("%s is %s, want %s", r.id, r.status, ending)
	}
}

// clock is a store whose time moves only when the test moves it.
type clock struct {
	store.DB
	now core.Instant
}

func (c *clock) Write(ctx context.Context, fn func(store.Conn) error) error {
	return c.DB.Write(ctx, func(conn store.Conn) error { return fn(stopped{conn, c.now}) })
}

type stopped struct {
	store.Conn
	now core.Instant
}

func (s stopped) Now() core.Instant { return s.now }
