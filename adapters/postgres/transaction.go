package postgres

import (
	"context"
	"errors"
	"fmt"
	"sync/atomic"

	"github.com/jackc/pgx/v5/pgconn"
	"github.com/jackc/pgx/v5/pgxpool"

	"github.com/sagarun/sagarun/internal/core"
	"github.com/sagarun/sagarun/internal/store"
)

// opening is a transaction's first statement. Settings are made here, and not
// for the session, so that neither a pooler nor a reload can undo them.
//
// A statement is planned once, often while its table is empty, so the planner
// is denied the plans that would turn bad as the table grows.
const opening = `SELECT (extract(epoch FROM clock_timestamp()) * 1000000)::bigint, pg_backend_pid()::bigint, (SELECT id FROM identity),
	CASE current_setting('synchronous_commit') WHEN 'off' THEN set_config('synchronous_commit', 'on', true) END,
	set_config('idle_in_transaction_session_timeout', ?, true), set_config('lock_timeout', ?, true),
	set_config('tcp_user_timeout', ?, true), set_config('plan_cache_mode', 'force_generic_plan', true),
	set_config('enable_seqscan', 'off', true), set_config('enable_bitmapscan', 'off', true),
	set_config('enable_hashjoin', 'off', true), set_config('enable_mergejoin', 'off', true), set_config('jit', 'off', true)`

// lockPatience, in silences, bounds the wait for a row that some live session holds.
const lockPatience = 12

var (
	errClosed   = errors.New("the store is closed")
	errReplaced = errors.New("another store has taken its place since this process opened it; restart this process")
)

func (s *Store) transact(ctx context.Context, write bool, fn func(store.Conn) error) error {
	c, err := s.begin(ctx, write)
	if err != nil {
		return err
	}
	defer c.release()
	if write {
		// A write that has begun runs to its end, so that its outcome is known.
		c.ctx = context.WithoutCancel(ctx)
	}
	defer c.keepAlive()()

	switch err := fn(c); {
	case c.err != nil:
	case err != nil:
		return err
	default:
		c.commit(write)
	}
	switch sqlState(c.err) {
	case "23505", "40001", "40P01": // unique violation, serialization failure, deadlock
		return fmt.Errorf("%w: %w", store.ErrRetry, c.err)
	}
	return c.err
}

func (s *Store) begin(ctx context.Context, write bool) (*conn, error) {
	pool, begin := s.readers, `BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY`
	if write {
		pool, begin = s.writers, `BEGIN ISOLATION LEVEL READ COMMITTED`
	}
	for again := true; ; again = false {
		c, err := s.acquire(ctx, pool)
		if err != nil {
			return nil, err
		}
		used, silence := len(c.statements) > 0, s.silence.Milliseconds()
		c.Exec(begin)
		for _, r := range c.Query(opening, silence, silence*lockPatience, silence*2) {
			c.now, c.pid = r.Instant(0), uint32(r.Int(1))
			if s.identity.ID != "" && s.identity.ID != r.Text(2) {
				c.err = errReplaced
			}
		}
		if c.err == nil {
			return c, nil
		}
		died := c.pg.IsClosed()
		c.release()
		if !again || !used || !died || ctx.Err() != nil {
			return nil, c.err
		}
		// It died while it lay in the pool, and most likely so did the others.
		pool.Reset()
	}
}

// epochs never repeats a value: another machine may write at any time.
var epochs atomic.Uint64

func (s *Store) acquire(ctx context.Context, pool *pgxpool.Pool) (*conn, error) {
	lent, err := pool.Acquire(ctx)
	switch {
	case err != nil && s.closed.Load():
		return nil, errClosed
	case err != nil:
		return nil, explain(err)
	}
	pg := lent.Conn().PgConn()
	statements, ok := pg.CustomData()["statements"].(map[string]*statement)
	if !ok {
		statements = map[string]*statement{}
		pg.CustomData()["statements"] = statements
	}
	return &conn{
		store: s, lent: lent, pg: pg, pid: pg.PID(), ctx: ctx, statements: statements,
		epoch: epochs.Add(1), joinable: map[*statement]*call{},
	}, nil
}

func (c *conn) commit(write bool) {
	if c.Exec(`COMMIT`); c.err != nil {
		return
	}
	c.flush()
	// Only an ordinary error, from the server itself, shows that nothing was committed.
	if e, ok := errors.AsType[*pgconn.PgError](c.err); write && c.err != nil && (!ok || e.SeverityUnlocalized != "ERROR") {
		c.err = fmt.Errorf("%w: %w", store.ErrUnknown, c.err)
	}
}

// release rolls back whatever is open, and gives the connection back. After any
// failure but a lost race a fresh one is safer: this one may lead to a server
// that is no longer the primary.
func (c *conn) release() {
	const idle = 'I'
	sound := c.err == nil || sqlState(c.err) == "23505"
	if sound && c.pg.TxStatus() != idle {
		sound = c.talk(func(ctx context.Context) error { return c.pg.Exec(ctx, `ROLLBACK`).Close() }) == nil
	}
	if sound {
		c.lent.Release()
	} else {
		hangUp(c.lent.Hijack().PgConn())
	}
}

func (c *conn) Now() core.Instant { return c.now }
func (c *conn) Epoch() uint64     { return c.epoch }

// The first half of the key of each of our advisory locks.
const (
	exclusiveLock = 0x53414741 // "SAGA"
	migrationLock = exclusiveLock + 1
)

func (c *conn) Exclusive() {
	if !c.exclusive {
		c.exclusive = true
		c.Exec(`SELECT pg_advisory_xact_lock(?, ?)`, int64(exclusiveLock), int64(int32(c.store.schema)))
	}
}

func (c *conn) Announce() { c.Exec(`SELECT pg_notify(?, '')`, c.store.channel()) }
