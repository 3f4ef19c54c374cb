package runtime

import (
	"context"
	"errors"
	"sync"
	"time"
)

// grace bounds each stage of stopping: the wait for confirmations, and the
// commit that records them.
const grace = 2 * time.Second

// Run moves sagas on until ctx ends, and then stops in good order and returns
// nil. It outlasts any outage of the store or the broker.
func (e *Engine) Run(ctx context.Context) error {
	if e.config.Transport == nil {
		return errors.New("an engine needs a transport to run")
	}
	if !e.inbox.setOpen(true) {
		return errors.New("the engine is running already")
	}
	// The transport and the batch under way outlive ctx, so that stopping
	// repeats no message.
	lasting, giveUp := context.WithCancel(context.WithoutCancel(ctx))
	defer giveUp()
	stopped := context.AfterFunc(ctx, func() { time.AfterFunc(3*grace, giveUp) })
	defer stopped()

	l := newLoop(ctx, e)
	l.consult(lasting) // subscribe before the first delivery
	l.connect()
	var helpers sync.WaitGroup
	helpers.Go(func() { e.keepHouse(ctx) })
	helpers.Go(func() {
		e.config.Store.Watch(ctx, func() {
			e.inbox.post(func(m *mail) { m.stale = true })
			e.followers.suspect()
		})
	})

	l.run(lasting, ctx.Done(), func() bool { return false })

	// New messages now stay in the outbox, for whoever runs next.
	l.stopping = true
	patience, cancel := context.WithTimeout(lasting, grace)
	defer cancel()
	l.run(lasting, patience.Done(), func() bool { return l.window.empty() || !l.online() })
	l.disconnect()
	helpers.Wait()
	l.drains.Wait()
	e.inbox.setOpen(false)
	l.finish(lasting)
	return nil
}
