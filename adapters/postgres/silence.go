package postgres

import (
	"context"
	"errors"
	"fmt"
	"strconv"
	"time"

	"github.com/jackc/pgx/v5/pgconn"
)

// Neither a slow statement nor a slow batch may be taken for a dead peer, or the
// work would be tried again for ever. So a node that hears nothing asks, on
// another connection, whether the database is still working for it; and a node
// that is busy keeps telling the database that it is alive.

// await runs one exchange with the server process that has this id, and cancels
// it if the answer will never come.
func (s *server) await(ctx context.Context, pid uint32, exchange func(context.Context) error) error {
	ctx, cancel := context.WithCancelCause(ctx)
	defer cancel(nil)
	watchdog := time.AfterFunc(s.silence, func() {
		for s.working(ctx, pid) {
			if !pause(ctx, s.silence) {
				return
			}
		}
		cancel(fmt.Errorf("PostgreSQL has been silent for over %s; check the network", s.silence))
	})
	defer watchdog.Stop()
	err := exchange(ctx)
	if err != nil && ctx.Err() != nil {
		return context.Cause(ctx)
	}
	return err
}

// working reports whether a server process is running a statement, or has only
// just ended one.
func (s *server) working(ctx context.Context, pid uint32) bool {
	ctx, cancel := context.WithTimeout(ctx, s.silence)
	defer cancel()
	pg, err := s.connect(ctx, nil)
	if err != nil {
		const tooManyConnections = "53300"
		return sqlState(err) == tooManyConnections
	}
	defer hangUp(pg)
	const query = `SELECT 1 FROM pg_stat_activity WHERE pid = $1
		AND (wait_event IS DISTINCT FROM 'ClientRead' OR state_change > clock_timestamp() - $2::interval)`
	args := [][]byte{strconv.AppendUint(nil, uint64(pid), 10), fmt.Appendf(nil, "%d ms", s.silence.Milliseconds()/2)}
	return len(pg.ExecParams(ctx, query, args, nil, nil, nil).Read().Rows) > 0
}

// keepAlive keeps the database from ending the transaction, until stop is called.
func (c *conn) keepAlive() (stop func()) {
	every, stopped := c.store.silence/4, false
	c.wire.Lock()
	defer c.wire.Unlock()
	var timer *time.Timer
	timer = time.AfterFunc(every, func() {
		c.wire.Lock()
		defer c.wire.Unlock()
		if !stopped && c.lost == nil {
			c.lost = c.store.await(c.ctx, c.pid, c.pg.Ping)
			timer.Reset(every)
		}
	})
	return func() {
		c.wire.Lock()
		defer c.wire.Unlock()
		stopped = true
		timer.Stop()
	}
}

// pause reports false if ctx ended first.
func pause(ctx context.Context, d time.Duration) bool {
	select {
	case <-ctx.Done():
		return false
	case <-time.After(d):
		return true
	}
}

func sqlState(err error) string {
	if e, ok := errors.AsType[*pgconn.PgError](err); ok {
		return e.Code
	}
	return ""
}
