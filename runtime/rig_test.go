package runtime_test

import (
	"context"
	"errors"
	"fmt"
	"path/filepath"
	"sync"
	"sync/atomic"
	"testing"
	"testing/fstest"
	"time"

	"github.com/sagarun/sagarun/adapters/sandbox"
	"github.com/sagarun/sagarun/adapters/sqlite"
	"github.com/sagarun/sagarun/internal/store"
	"github.com/sagarun/sagarun/internal/wire"
	"github.com/sagarun/sagarun/runtime"
	"github.com/sagarun/sagarun/spec"
)

const ping = `version: 1
saga: ping
participants:
  p: {channel: q}
steps:
  - {name: ping, send: p.Ping, timeout: 30s, compensate: none}
`

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func equal[T comparable](t testing.TB, what string, got, want T) {
	t.Helper()
	if got != want {
		t.Fatalf("%s: got %v, want %v", what, got, want)
	}
}

func is(t testing.TB, err, kind error) {
	t.Helper()
	if !errors.Is(err, kind) {
		t.Fatalf("got %v, want an error of the kind %q", err, kind)
	}
}

func load(t testing.TB, texts ...string) *spec.Catalog {
	t.Helper()
	files := fstest.MapFS{}
	for i, text := range texts {
		files[fmt.Sprint(i, ".yaml")] = &fstest.MapFile{Data: []byte(text)}
	}
	specs, err := spec.LoadFS(files)
	must(t, err)
	if len(specs.Names()) != len(texts) {
		t.Fatalf("findings: %+v", specs.Findings())
	}
	return specs
}

// rig is an engine on a real SQLite file, whose store and broker a test can spoil.
type rig struct {
	testing.TB
	*runtime.Engine
	path   string
	store  *faultyStore
	broker *broker
	stop   func()
}

// newRig has the test play the broker.
func newRig(t testing.TB, config runtime.Config) *rig {
	return openRig(t, filepath.Join(t.TempDir(), "sagarun.db"), config)
}

func openRig(t testing.TB, path string, config runtime.Config) *rig {
	t.Helper()
	r, open := &rig{TB: t, path: path, broker: &broker{}}, sqlite.OpenSandbox
	if config.Specs == nil {
		config.Specs = load(t, ping)
	}
	if config.Transport == nil {
		config.Transport, open = r.broker, sqlite.Open
	}
	st, err := open(context.Background(), path)
	must(t, err)
	t.Cleanup(func() { must(t, st.Close()) })
	r.store = &faultyStore{Store: st}
	config.Store = r.store
	r.Engine, err = runtime.New(config)
	must(t, err)
	return r
}

// newSandboxRig has stand-ins answer, and is running.
func newSandboxRig(t testing.TB, config runtime.Config) *rig {
	config.Transport = sandbox.New(sandbox.Config{Specs: config.Specs})
	return newRig(t, config).run()
}

func (r *rig) run() *rig {
	ctx, cancel := context.WithCancel(context.Background())
	stopped := make(chan error)
	go func() { stopped <- r.Run(ctx) }()
	r.stop = sync.OnceFunc(func() {
		cancel()
		must(r, <-stopped)
	})
	r.Cleanup(r.stop)
	return r
}

func (r *rig) start(id string) {
	r.Helper()
	_, err := r.Start(context.Background(), runtime.Start{Saga: "ping", ID: id})
	must(r, err)
}

func (r *rig) status(id string) runtime.Status {
	r.Helper()
	saga, err := r.Get(context.Background(), id)
	must(r, err)
	return saga.Status
}

func (r *rig) backlog() (n int64) {
	must(r, store.View(context.Background(), r.store, func(tx *store.Tx) error {
		n, _ = tx.Backlog(1 << 20)
		return nil
	}))
	return n
}

var errDiskFull = errors.New("the disk is full")

// faultyStore does all of a transaction's work, and then fails to commit it.
type faultyStore struct {
	runtime.Store
	full atomic.Bool
}

func (s *faultyStore) Write(ctx context.Context, fn func(store.Conn) error) error {
	return s.Store.Write(ctx, func(c store.Conn) error {
		if err := fn(c); err != nil || !s.full.Load() {
			return err
		}
		return errDiskFull
	})
}

// Watch polls, because a virtual clock stands still for the real one's file watcher.
func (s *faultyStore) Watch(ctx context.Context, changed func()) {
	for last := uint64(0); ctx.Err() == nil; time.Sleep(30 * time.Millisecond) {
		_ = s.Store.Write(ctx, func(c store.Conn) error { // it fails only as the test ends
			if c.Epoch() != last {
				last = c.Epoch()
				changed()
			}
			return nil
		})
	}
}

// broker is a transport that does nothing until the test says so.
type broker struct {
	mu          sync.Mutex
	deliver     func(wire.Delivery)
	sent        []*wire.Message
	unconfirmed []func(error)
	acked       int
	away        bool
	// backlog is what Drain must deliver, and see acknowledged.
	backlog []wire.Delivery
}

func (b *broker) with(fn func()) {
	b.mu.Lock()
	defer b.mu.Unlock()
	fn()
}

func (b *broker) Run(ctx context.Context, _ string, deliver func(wire.Delivery)) {
	b.with(func() { b.deliver = deliver })
	<-ctx.Done()
	b.with(func() { b.deliver = nil })
	b.confirm(wire.ErrOffline)
}

func (b *broker) Publish(m *wire.Message, done func(error)) {
	b.with(func() { b.sent, b.unconfirmed = append(b.sent, m), append(b.unconfirmed, done) })
}

func (b *broker) confirm(err error) {
	var all []func(error)
	b.with(func() { all, b.unconfirmed = b.unconfirmed, nil })
	for _, done := range all {
		done(err)
	}
}

func (b *broker) Ack(deliveries []wire.Delivery) { b.with(func() { b.acked += len(deliveries) }) }
func (b *broker) Subscribe(wire.Needs)           {}

func (b *broker) connected() (is bool) {
	b.with(func() { is = b.deliver != nil })
	return is
}

// Drain may be called before Run has begun, and then waits, as a real one does.
func (b *broker) Drain(ctx context.Context) error {
	for !b.connected() {
		if time.Sleep(time.Millisecond); ctx.Err() != nil {
			return ctx.Err()
		}
	}
	_, want := b.counts()
	b.with(func() {
		for _, d := range b.backlog {
			b.deliver(d)
		}
		want, b.backlog = want+len(b.backlog), nil
	})
	for _, acked := b.counts(); (acked < want || b.Ready() != nil) && ctx.Err() == nil; _, acked = b.counts() {
		time.Sleep(10 * time.Millisecond)
	}
	return ctx.Err()
}

func (b *broker) Ready() (err error) {
	b.with(func() {
		if b.away {
			err = wire.ErrOffline
		}
	})
	return err
}

func (b *broker) counts() (sent, acked int) {
	b.with(func() { sent, acked = len(b.sent), b.acked })
	return sent, acked
}

func (b *broker) success(i int) (d wire.Delivery) {
	b.with(func() { d = wire.Delivery{CorrelationID: b.sent[i].ID, Outcome: wire.Success} })
	return d
}

func (b *broker) answer(i int) {
	d := b.success(i)
	b.with(func() { b.deliver(d) })
}
