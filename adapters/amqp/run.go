package amqp

import (
	"context"
	"errors"
	"math/rand/v2"
	"time"

	"github.com/sagarun/sagarun/internal/rabbit"
	"github.com/sagarun/sagarun/internal/wire"
)

// The pause between attempts to connect doubles from the one to the other.
const (
	firstPause = 50 * time.Millisecond
	lastPause  = 2 * time.Second
)

// Run implements runtime.Transport.
func (t *Transport) Run(ctx context.Context, storeID string, deliver func(wire.Delivery)) {
	t.mu.Lock()
	t.stopped, t.holding = false, true
	t.mu.Unlock()

	var logged string // an outage is reported once for each cause
	for pause := firstPause; ctx.Err() == nil; pause = min(2*pause, lastPause) {
		s := newSession(t, storeID, deliver)
		began := time.Now()
		err := s.open(ctx)
		if err == nil {
			if logged != "" {
				t.log.Info("connected to RabbitMQ again", "address", s.out.Addr)
			}
			logged, err = "", s.serve(ctx)
			if time.Since(began) > lastPause {
				pause = firstPause
			}
		}
		if ctx.Err() != nil {
			err = rabbit.Offline("the connection to RabbitMQ has been shut down")
		} else if err.Error() != logged {
			logged = err.Error()
			t.log.Warn("cannot use RabbitMQ; trying again", "error", err)
		}
		t.goOffline(s, err)
		s.close()

		select {
		case <-time.After(pause/2 + rand.N(pause/2)):
		case <-ctx.Done():
		}
	}

	t.mu.Lock()
	t.away = rabbit.Offline("the connection to RabbitMQ has been shut down")
	t.release()
	t.stopped = true
	t.mu.Unlock()
	t.answers.Wait()
}

func (t *Transport) goOffline(s *session, why error) {
	t.mu.Lock()
	defer t.mu.Unlock()
	if len(s.consumers) > 0 && errors.Is(why, wire.ErrOffline) {
		t.lost = time.Now()
	}
	t.session, t.away = nil, rabbit.Offline("%v", why)
	t.release()
}
