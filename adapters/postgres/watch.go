package postgres

import (
	"context"
	"fmt"
	"sync"
	"time"

	"github.com/jackc/pgx/v5/pgconn"
)

// watchEvery bounds how long unannounced work goes unnoticed, such as the timers
// and messages that a dead node left. Announcing every commit is no answer:
// PostgreSQL commits the transactions that notify one at a time.
const watchEvery = 250 * time.Millisecond

func (s *Store) channel() string { return fmt.Sprintf("sagarun_%d", s.schema) }

// Watch is for the engine.
func (s *Store) Watch(ctx context.Context, changed func()) { s.watch(ctx, watchEvery, changed) }

func (s *Store) watch(ctx context.Context, every time.Duration, changed func()) {
	heard := make(chan struct{}, 1)
	var listener sync.WaitGroup
	defer listener.Wait()
	listener.Go(func() {
		for again := true; again; again = pause(ctx, time.Second) {
			s.listen(ctx, func() {
				select {
				case heard <- struct{}{}:
				default:
				}
			})
		}
	})
	tick := time.NewTicker(every)
	defer tick.Stop()
	for {
		select {
		case <-ctx.Done():
			return
		case <-tick.C:
		case <-heard:
		}
		changed()
	}
}

// listen returns when its connection fails. The engine's own reads report why.
func (s *Store) listen(ctx context.Context, heard func()) {
	pg, err := s.connect(ctx, func(*pgconn.PgConn, *pgconn.Notification) { heard() })
	if err != nil {
		return
	}
	defer hangUp(pg)
	// Listening again changes nothing, and shows that the connection is alive.
	subscribe := func(ctx context.Context) error { return pg.Exec(ctx, "LISTEN "+s.channel()).Close() }
	for s.await(ctx, pg.PID(), subscribe) == nil {
		heard()
		quiet, cancel := context.WithTimeout(ctx, s.silence)
		for pg.WaitForNotification(quiet) == nil {
			continue
		}
		cancel()
	}
}
