package batch_test

import (
	"context"
	"errors"
	"math/rand/v2"
	"path/filepath"
	"slices"
	"testing"
	"time"

	"github.com/sagarun/sagarun/adapters/sqlite"
	"github.com/sagarun/sagarun/internal/batch"
	"github.com/sagarun/sagarun/internal/core"
	"github.com/sagarun/sagarun/internal/spectest"
	"github.com/sagarun/sagarun/internal/store"
	"github.com/sagarun/sagarun/internal/value"
	"github.com/sagarun/sagarun/internal/wire"
)

// rig is a processor on a SQLite file, with a clock that the test moves.
type rig struct {
	testing.TB
	*batch.Processor
	db      *sqlite.Store
	catalog batch.Catalog
	now     core.Instant
	// failBefore and failAfter make the next write fail on that side of its commit.
	failBefore, failAfter bool
	// written counts the bytes in the arguments of statements.
	written int
	// out holds the published messages that no test has taken.
	out []*wire.Message
}

var errCrash = errors.New("crash")

func newRig(tb testing.TB, text string) *rig {
	tb.Helper()
	db, err := sqlite.Open(tb.Context(), filepath.Join(tb.TempDir(), "sagarun.db"))
	if err != nil {
		tb.Fatal(err)
	}
	tb.Cleanup(func() { _ = db.Close() })
	r := &rig{TB: tb, db: db, now: core.At(time.Date(2026, 1, 1, 0, 0, 0, 0, time.UTC))}
	specs := spectest.Load(tb, text)
	for _, name := range specs.Names() {
		def, _ := specs.Definition(name)
		r.catalog.Definitions = append(r.catalog.Definitions, def)
	}
	r.restart()
	return r
}

// restart forgets all that is not in the store.
func (r *rig) restart() {
	r.Processor = batch.New(batch.Config{
		DB: r, Library: &batch.Library{}, SizeLimit: core.DefaultSizeLimit, KeepEvents: time.Hour, Random: rand.NewPCG(rand.Uint64(), 0),
	})
	r.SetCatalog(r.catalog)
}

type conn struct {
	store.Conn
	*rig
}

func (c conn) Now() core.Instant { return c.now }

func (c conn) Exec(sql string, args ...any) {
	for _, arg := range args {
		b, _ := arg.([]byte)
		c.written += len(b)
	}
	c.Conn.Exec(sql, args...)
}

func (r *rig) Write(ctx context.Context, fn func(store.Conn) error) error {
	err := r.db.Write(ctx, func(c store.Conn) error {
		if err := fn(conn{c, r}); err != nil || !r.failBefore {
			return err
		}
		return errCrash
	})
	if err == nil && r.failAfter {
		err = errCrash
	}
	r.failBefore, r.failAfter = false, false
	return err
}

func (r *rig) Read(ctx context.Context, fn func(store.Conn) error) error {
	return r.db.Read(ctx, func(c store.Conn) error { return fn(conn{c, r}) })
}

func (r *rig) view(fn func(*store.Tx)) {
	r.Helper()
	if err := store.View(r.Context(), r, func(tx *store.Tx) error { fn(tx); return nil }); err != nil {
		r.Fatal(err)
	}
}

// run commits some work, then publishes and delivers letters until none are
// left. It returns the result of the first batch.
func (r *rig) run(w batch.Work) (first *batch.Result) {
	r.Helper()
	for {
		w.Room = 1 << 20
		result, err := r.Commit(r.Context(), &w)
		if err != nil {
			r.Fatal(err)
		}
		if first == nil {
			first = result
		}
		next := batch.Work{Letters: result.Agenda.Letter != 0}
		if result.MoreTimers {
			next.Timers = w.Timers
		}
		for _, o := range result.Publish {
			r.out, next.Published = append(r.out, o.Message), append(next.Published, batch.Published{Outgoing: o})
		}
		if w = next; !w.Letters && w.Timers == 0 && w.Published == nil {
			return first
		}
	}
}

func (r *rig) startRequest(saga, id, input string) *batch.Request {
	r.Helper()
	def, err := r.catalog.Find(saga)
	v, decodeErr := value.Decode([]byte(input))
	if err = errors.Join(err, decodeErr); err != nil {
		r.Fatal(err)
	}
	admitted, err := batch.Admit(def, id, v, core.DefaultSizeLimit)
	if err != nil {
		r.Fatal(err)
	}
	return &batch.Request{SagaID: id, Start: admitted}
}

func (r *rig) request(req *batch.Request) error {
	r.Helper()
	r.run(batch.Work{Requests: []*batch.Request{req}})
	return req.Err
}

func (r *rig) must(req *batch.Request) {
	r.Helper()
	if err := r.request(req); err != nil {
		r.Fatal(err)
	}
}

func (r *rig) start(saga, id, input string) {
	r.Helper()
	r.must(r.startRequest(saga, id, input))
}

func (r *rig) deliver(deliveries ...wire.Delivery) *batch.Result {
	r.Helper()
	return r.run(batch.Work{Deliveries: deliveries})
}

func (r *rig) after(d time.Duration) {
	r.Helper()
	r.now = r.now.Add(d)
	r.run(batch.Work{Timers: r.now, Letters: true, Claim: true})
}

// take returns the one message that has gone out, which must be of this type.
func (r *rig) take(messageType string) *wire.Message {
	r.Helper()
	var types []string
	for _, m := range r.out {
		types = append(types, m.Type)
	}
	if !slices.Equal(types, []string{messageType}) {
		r.Fatalf("sent %q, want only %s", types, messageType)
	}
	m := r.out[0]
	r.out = nil
	return m
}

func replyTo(m *wire.Message, outcome string) wire.Delivery {
	return wire.Delivery{CorrelationID: m.ID, Outcome: outcome}
}

func (r *rig) answer(messageType, outcome string) {
	r.Helper()
	r.deliver(replyTo(r.take(messageType), outcome))
}

func (r *rig) row(id string) (row store.Record) {
	r.Helper()
	r.view(func(tx *store.Tx) { row, _ = tx.Find(id) })
	return row
}

func (r *rig) is(status core.Status, ids ...string) {
	r.Helper()
	for _, id := range ids {
		if row := r.row(id); row.Status != status {
			r.Fatalf("saga %s is %q (%s), want %s", id, row.Status, row.Reason, status)
		}
	}
}

func (r *rig) rows(table string, want int64) {
	r.Helper()
	r.view(func(tx *store.Tx) {
		if got := tx.Query("SELECT count(*) FROM " + table)[0].Int(0); got != want {
			r.Errorf("%s has %d rows, want %d", table, got, want)
		}
	})
}
