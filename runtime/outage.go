package runtime

import (
	"context"
	"sync"
	"time"
)

// connect runs the transport, unless it is running.
func (l *loop) connect() {
	if l.hangUp != nil {
		return
	}
	ctx, cancel := context.WithCancel(context.WithoutCancel(l.life))
	var running sync.WaitGroup
	running.Go(func() { l.transport.Run(ctx, l.config.Store.Identity().ID, l.inbox.deliver) })
	l.hangUp = func() {
		cancel()
		running.Wait()
	}
}

// disconnect stops the transport. The broker takes back the deliveries that are
// not committed, and gives them to whoever can use them.
func (l *loop) disconnect() {
	if l.hangUp != nil {
		l.hangUp()
		l.hangUp = nil
	}
	l.collect()
	l.work.Deliveries = nil
}

// handBackAfter is how long the store may fail before this process stops holding
// replies that another one, which may still reach the store, is waiting for.
const handBackAfter = 5 * time.Second

// noteStore records how a use of the store went, and backs off from a failure.
func (l *loop) noteStore(err error) {
	was := l.storeErr.Load()
	if err == nil {
		if l.pause = 0; was != nil {
			l.storeErr.Store(nil)
			l.log.Info("the store works again")
		}
		return
	}
	if was == nil {
		l.failingSince = time.Now()
	}
	if was == nil || (*was).Error() != err.Error() {
		l.log.Error("cannot use the store; nothing is acknowledged until it works", "error", err)
	}
	l.storeErr.Store(&err)
	l.pause = min(max(2*l.pause, 10*time.Millisecond), time.Second)
	l.retryAt = time.Now().Add(l.pause)
}

// mindTransport keeps the transport running just while the store can be used.
func (l *loop) mindTransport() {
	switch {
	case l.storeErr.Load() == nil && !l.stopping:
		l.connect()
	case l.storeErr.Load() != nil && reached(l.failingSince.Add(handBackAfter)):
		l.disconnect()
	}
}
