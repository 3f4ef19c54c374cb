package runtime

import (
	"sync"
	"time"

	"github.com/sagarun/sagarun/internal/batch"
	"github.com/sagarun/sagarun/internal/core"
	"github.com/sagarun/sagarun/internal/wire"
)

// mail is what other goroutines have left for the loop.
type mail struct {
	calls      []*call
	deliveries []wire.Delivery
	published  []batch.Published
	// drained, unless zero, says that every reply sent by then has been committed.
	drained core.Instant
	// stale is set when the store may have work that the loop does not know of.
	stale    bool
	newSpecs bool
}

// call is some requests whose caller awaits their commit.
type call struct {
	requests []*batch.Request
	done     chan error
}

// inbox holds mail until the loop is free. Whatever has gathered by then makes
// the next batch, so batches grow with the load and nothing waits to fill one.
type inbox struct {
	wake chan struct{}

	mu   sync.Mutex
	mail mail
	// open is set while a loop will come for the calls.
	open bool
	// queued counts the requests in the calls.
	queued int
	clock  clock
	// cramped is set while the loop awaits confirmations to make room.
	cramped bool
}

// maxQueued bounds the requests that wait for a batch.
const maxQueued = 16 * batch.Most

func (in *inbox) post(add func(*mail)) {
	in.mu.Lock()
	add(&in.mail)
	in.mu.Unlock()
	in.ring()
}

func (in *inbox) ring() {
	select {
	case in.wake <- struct{}{}:
	default:
	}
}

func (in *inbox) deliver(d wire.Delivery) {
	in.post(func(m *mail) { m.deliveries = append(m.deliveries, d) })
}

// confirm wakes the loop only if it has something to do about it. Most
// confirmations just clear a row, and ride along with the next batch.
func (in *inbox) confirm(p batch.Published) {
	in.mu.Lock()
	in.mail.published = append(in.mail.published, p)
	wake := len(in.mail.published) == 1 || in.cramped || p.Urgent(in.clock.now())
	in.mu.Unlock()
	if wake {
		in.ring()
	}
}

// call queues a call for the loop, or returns false if none is running.
func (in *inbox) call(c *call) (bool, error) {
	in.mu.Lock()
	defer in.mu.Unlock()
	switch {
	case !in.open:
		return false, nil
	case in.queued >= maxQueued:
		return true, newError(ErrOverloaded, "%d requests are already waiting for the store; try again shortly", in.queued)
	}
	in.mail.calls, in.queued = append(in.mail.calls, c), in.queued+len(c.requests)
	in.ring()
	return true, nil
}

// take empties the inbox, but for the calls that would make a batch too long.
func (in *inbox) take() mail {
	in.mu.Lock()
	defer in.mu.Unlock()
	m := in.mail
	in.mail = mail{}
	for i, taken := 0, 0; i < len(m.calls); i++ {
		if taken >= batch.Most && in.open {
			m.calls, in.mail.calls = m.calls[:i:i], m.calls[i:]
			in.ring()
			break
		}
		taken += len(m.calls[i].requests)
		in.queued -= len(m.calls[i].requests)
	}
	return m
}

// setOpen reports whether that was a change.
func (in *inbox) setOpen(open bool) bool {
	in.mu.Lock()
	defer in.mu.Unlock()
	was := in.open
	in.open = open
	return was != open
}

func (in *inbox) isOpen() bool {
	in.mu.Lock()
	defer in.mu.Unlock()
	return in.open
}

// tell gives confirm what it needs to know of the loop.
func (in *inbox) tell(c clock, cramped bool) {
	in.mu.Lock()
	defer in.mu.Unlock()
	in.clock, in.cramped = c, cramped
}

// clock follows the store's clock between transactions. It is set after one has
// ended, and so never runs ahead.
type clock struct {
	read core.Instant
	at   time.Time
}

func (c *clock) set(now core.Instant) { c.read, c.at = now, time.Now() }

func (c *clock) now() core.Instant {
	if c.read == 0 {
		return 0
	}
	return c.read.Add(time.Since(c.at))
}
