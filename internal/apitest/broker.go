package apitest

import (
	"context"
	"errors"
	"sync"

	"github.com/sagarun/sagarun/internal/wire"
)

// Broker is a runtime.Transport whose participants follow a script.
type Broker struct {
	mu      sync.Mutex
	deliver func(wire.Delivery)
	script  func(*wire.Message) *wire.Delivery
	trouble error
}

// Script sets what answers each command. A nil answer is silence.
func (b *Broker) Script(answer func(*wire.Message) *wire.Delivery) {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.script = answer
}

// Mend makes every command succeed from now on.
func (b *Broker) Mend() {
	b.Script(func(m *wire.Message) *wire.Delivery { return &wire.Delivery{Outcome: wire.Success, Body: m.Body} })
}

// Trouble sets what Ready returns.
func (b *Broker) Trouble(err error) {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.trouble = err
}

// Deliver hands a message to the engine.
func (b *Broker) Deliver(d wire.Delivery) {
	b.mu.Lock()
	defer b.mu.Unlock()
	if b.deliver != nil {
		b.deliver(d)
	}
}

// Run implements runtime.Transport.
func (b *Broker) Run(ctx context.Context, _ string, deliver func(wire.Delivery)) {
	set := func(to func(wire.Delivery)) {
		b.mu.Lock()
		defer b.mu.Unlock()
		b.deliver = to
	}
	set(deliver)
	<-ctx.Done()
	set(nil)
}

// Publish implements runtime.Transport.
func (b *Broker) Publish(m *wire.Message, done func(error)) {
	b.mu.Lock()
	answer := b.script(m)
	b.mu.Unlock()
	done(nil)
	if answer != nil && m.Kind == wire.Command {
		answer.CorrelationID = m.ID
		b.Deliver(*answer)
	}
}

// Ready implements runtime.Transport.
func (b *Broker) Ready() error {
	b.mu.Lock()
	defer b.mu.Unlock()
	if b.deliver == nil {
		return errors.New("the broker is not running")
	}
	return b.trouble
}

// Ack implements runtime.Transport.
func (b *Broker) Ack([]wire.Delivery) {}

// Subscribe implements runtime.Transport.
func (b *Broker) Subscribe(wire.Needs) {}

// Drain implements runtime.Transport.
func (b *Broker) Drain(context.Context) error { return nil }
