// Package sandbox takes the place of a broker and its services. Stand-ins in
// this process answer each command from the examples in the spec, so that a saga
// can be tried on the real engine with nothing installed.
package sandbox

import (
	"context"
	"fmt"
	"sync"
	"sync/atomic"
	"time"

	"github.com/sagarun/sagarun/internal/wire"
	"github.com/sagarun/sagarun/spec"
)

// Config says how the stand-ins behave.
type Config struct {
	Specs *spec.Catalog
	// Fail and Silent name steps whose commands are refused, or never answered.
	// For a step that has only a compensation, they apply to that.
	Fail, Silent []string
}

// Transport is a runtime.Transport that reaches no real service. An engine
// accepts it only with a store that was opened for the sandbox.
type Transport struct {
	config Config
	specs  atomic.Pointer[spec.Catalog]

	mu      sync.Mutex
	deliver func(wire.Delivery) // nil unless running
	events  bool                // whether any saga listens for events
	// unacked holds, in order, what to call when each delivery is acknowledged.
	unacked []func(error)
	acked   int
}

// New returns a sandbox.
func New(c Config) *Transport {
	t := &Transport{config: c}
	t.specs.Store(c.Specs)
	return t
}

// SetSpecs replaces the catalog whose examples the stand-ins answer from.
func (t *Transport) SetSpecs(specs *spec.Catalog) { t.specs.Store(specs) }

// IsSandbox is how the engine tells this transport from a real one.
func (t *Transport) IsSandbox() {}

var errStopped = fmt.Errorf("%w: the sandbox is not running", wire.ErrOffline)

// Run implements runtime.Transport.
func (t *Transport) Run(ctx context.Context, _ string, deliver func(wire.Delivery)) {
	t.mu.Lock()
	t.deliver = deliver
	t.mu.Unlock()
	<-ctx.Done()

	t.mu.Lock()
	lost := t.unacked
	t.deliver, t.unacked, t.acked = nil, nil, t.acked+len(lost)
	t.mu.Unlock()
	for _, done := range lost {
		done(errStopped)
	}
}

// Publish implements runtime.Transport. The sandbox has no queue to keep an
// answer in, so it confirms a message only once its answer is acknowledged.
// After a crash the outbox then sends it again, and no answer is lost.
func (t *Transport) Publish(m *wire.Message, done func(error)) {
	answer, answered := t.answer(m)
	t.mu.Lock()
	running := t.deliver != nil
	if answered = answered && running && (t.events || !answer.Event); answered {
		t.unacked = append(t.unacked, done)
		t.deliver(answer)
	}
	t.mu.Unlock()
	switch {
	case !running:
		done(errStopped)
	case !answered:
		done(nil)
	}
}

// Ack implements runtime.Transport.
func (t *Transport) Ack(deliveries []wire.Delivery) {
	t.mu.Lock()
	n := min(len(deliveries), len(t.unacked))
	confirmed := t.unacked[:n:n]
	t.unacked, t.acked = t.unacked[n:], t.acked+n
	t.mu.Unlock()
	for _, done := range confirmed {
		done(nil)
	}
}

// Subscribe implements runtime.Transport.
func (t *Transport) Subscribe(needs wire.Needs) {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.events = t.events || len(needs.Events) > 0
}

// Drain implements runtime.Transport.
func (t *Transport) Drain(ctx context.Context) error {
	t.mu.Lock()
	defer t.mu.Unlock()
	for delivered := t.acked + len(t.unacked); t.acked < delivered && ctx.Err() == nil; {
		t.mu.Unlock()
		time.Sleep(time.Millisecond)
		t.mu.Lock()
	}
	return ctx.Err()
}

// Ready implements runtime.Transport.
func (t *Transport) Ready() error {
	t.mu.Lock()
	defer t.mu.Unlock()
	if t.deliver == nil {
		return errStopped
	}
	return nil
}
