package runtime

import (
	"context"
	"errors"
	"slices"
	"sync"
	"time"

	"github.com/sagarun/sagarun/internal/batch"
	"github.com/sagarun/sagarun/internal/core"
	"github.com/sagarun/sagarun/internal/wire"
)

// loop is the one goroutine that commits while an engine runs. A reply's whole
// path is in step: take it, commit it, acknowledge it, publish what follows.
type loop struct {
	*Engine
	transport Transport
	life      context.Context
	stopping  bool

	// work gathers what the next batch must hold. If that batch fails, it stays.
	work   batch.Work
	calls  []*call
	window window
	clock  clock
	agenda agenda

	// confirmBy is when work.Published is committed even with nothing else to do.
	confirmBy time.Time
	// claimAfter keeps a broker that is going away from being tried in a spin.
	claimAfter time.Time
	// After a failure of the store, nothing is tried until retryAt.
	retryAt, failingSince time.Time
	pause                 time.Duration
	// hangUp is set while the transport runs.
	hangUp func()

	draining bool
	drains   sync.WaitGroup
}

const (
	// confirmDelay is how long a confirmation waits for a batch to ride in.
	confirmDelay = 50 * time.Millisecond
	// readyEvery is how often a broker that is away is asked after.
	readyEvery = 20 * time.Millisecond
)

func newLoop(life context.Context, e *Engine) *loop {
	return &loop{Engine: e, transport: e.config.Transport, life: life}
}

func (l *loop) run(ctx context.Context, stop <-chan struct{}, done func() bool) {
	timer := time.NewTimer(0)
	defer timer.Stop()
	for !done() {
		select {
		case <-stop:
			return
		case <-l.inbox.wake:
		case <-timer.C:
		}
		l.collect()
		if reached(l.retryAt) {
			l.consult(ctx)
		}
		if reached(l.retryAt) {
			l.step(ctx)
		}
		l.mindTransport()
		if err := l.storeErr.Load(); err != nil {
			l.answer(storeFailure(*err))
		}
		l.inbox.tell(l.clock, l.window.room() == 0)
		timer.Reset(l.idleFor())
	}
}

// collect moves the mail into the work.
func (l *loop) collect() {
	m := l.inbox.take()
	l.calls = append(l.calls, m.calls...)
	l.work.Deliveries = append(l.work.Deliveries, m.deliveries...)
	for i := range m.published {
		p := &m.published[i]
		l.window.remove(&p.Outgoing)
		if p.Urgent(l.clock.now()) {
			l.confirmBy = time.Now()
		} else if l.confirmBy.IsZero() {
			l.confirmBy = time.Now().Add(confirmDelay)
		}
		if errors.Is(p.Err, wire.ErrOffline) {
			l.claimAfter = time.Now().Add(5 * readyEvery)
		}
	}
	l.work.Published = append(l.work.Published, m.published...)
	if m.drained != 0 {
		l.work.Timers, l.draining = m.drained, false
	}
	l.agenda.expire(m.stale, m.newSpecs)
}

// step commits one batch, if there is anything to commit.
func (l *loop) step(ctx context.Context) {
	w, now := &l.work, l.clock.now()
	if due(l.agenda.Timer, now) && w.Timers == 0 {
		l.drain(now)
	}
	w.Room = 0
	if !l.stopping && l.online() {
		w.Room = l.window.room()
	}
	w.Claim = w.Room > 0 && due(l.agenda.Outbox, now) && reached(l.claimAfter)
	w.Letters = due(l.agenda.Letter, now)
	if ageing := l.window.ageing(); ageing != nil {
		w.Renew = ageing
	}
	if !l.worthCommitting() {
		return
	}

	result, err := l.commitCalls(ctx)
	if err != nil {
		return
	}
	for _, o := range result.Publish {
		if l.window.add(&o) {
			l.transport.Publish(o.Message, func(err error) { l.inbox.confirm(batch.Published{Outgoing: o, Err: err}) })
		}
	}
	l.transport.Ack(w.Deliveries)

	l.clock.set(result.Now)
	l.window.renewed(w.Renew)
	l.agenda.update(w, result)
	next := batch.Work{}
	if result.MoreTimers {
		next.Timers = w.Timers
	}
	l.work, l.confirmBy = next, time.Time{}
}

func (l *loop) worthCommitting() bool {
	w := &l.work
	return len(l.calls)+len(w.Deliveries)+len(w.Renew) > 0 || w.Timers != 0 || w.Claim || w.Letters ||
		(len(w.Published) > 0 && reached(l.confirmBy)) ||
		l.storeErr.Load() != nil // only a commit can show that the store is back
}

// online is true also for a transport with a lesser trouble, such as one
// subscription that the broker refuses, which must not stop the other sagas.
func (l *loop) online() bool { return !errors.Is(l.transport.Ready(), wire.ErrOffline) }

// commitCalls commits the work with the calls' requests, and answers the calls.
func (l *loop) commitCalls(ctx context.Context) (*batch.Result, error) {
	l.work.Requests = nil
	for _, c := range l.calls {
		l.work.Requests = append(l.work.Requests, c.requests...)
	}
	result, err := l.commit(ctx, &l.work)
	if l.noteStore(err); err != nil {
		l.answer(storeFailure(err))
		return nil, err
	}
	l.answer(nil)
	return result, nil
}

func (l *loop) answer(err error) {
	for _, c := range l.calls {
		c.done <- err
	}
	l.calls = nil
}

// drain lets the timers due by now fire, once the replies that are already at
// the broker have been taken. Our own slowness is then never a participant's silence.
func (l *loop) drain(now core.Instant) {
	if l.draining || l.stopping {
		return
	}
	l.draining = true
	l.drains.Go(func() {
		if l.transport.Drain(l.life) == nil {
			l.inbox.post(func(m *mail) { m.drained = now })
		}
	})
}

// idleFor returns how long the loop can sleep if no mail comes.
func (l *loop) idleFor() time.Duration {
	if wait := time.Until(l.retryAt); wait > 0 {
		return wait
	}
	if l.work.Timers != 0 || len(l.work.Deliveries) > 0 {
		return 0
	}
	now := l.clock.now()
	waits := []time.Duration{time.Until(l.agenda.expires)}
	if len(l.work.Published) > 0 {
		waits = append(waits, time.Until(l.confirmBy))
	}
	if l.agenda.Letter != 0 {
		waits = append(waits, l.agenda.Letter.Sub(now))
	}
	if l.agenda.Timer != 0 && !l.draining && !l.stopping {
		waits = append(waits, l.agenda.Timer.Sub(now))
	}
	if l.agenda.Outbox != 0 && l.window.room() > 0 && !l.stopping {
		wait := max(l.agenda.Outbox.Sub(now), time.Until(l.claimAfter))
		if !l.online() {
			wait = max(wait, readyEvery)
		}
		waits = append(waits, wait)
	}
	return slices.Min(waits)
}

// finish records the last confirmations, which also frees the messages that
// failed, and serves the last calls. The broker takes back its deliveries.
func (l *loop) finish(ctx context.Context) {
	l.collect()
	l.work = batch.Work{Published: l.work.Published}
	if len(l.work.Published)+len(l.calls) > 0 {
		_, _ = l.commitCalls(ctx) // it has been logged, and the leases run out
	}
}

func reached(t time.Time) bool { return !time.Now().Before(t) }

func due(at, now core.Instant) bool { return at != 0 && at <= now }
