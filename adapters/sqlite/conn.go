package sqlite

import (
	"context"
	"database/sql/driver"
	"errors"
	"fmt"
	"io"
	"sync/atomic"
	"time"

	modernc "modernc.org/sqlite"
	sqlite3 "modernc.org/sqlite/lib"

	"github.com/sagarun/sagarun/internal/core"
	"github.com/sagarun/sagarun/internal/store"
)

// conn is one connection. During a transaction it is the store.Conn.
type conn struct {
	raw        driver.Conn
	statements map[string]statement
	args       []driver.NamedValue

	err    error
	broken bool
	now    core.Instant

	dataVersion int64
	epoch       uint64
}

type statement interface {
	driver.Stmt
	driver.StmtExecContext
	driver.StmtQueryContext
}

// epochs never repeats a value, whichever connection draws it.
var epochs atomic.Uint64

func dial(ctx context.Context, dsn string) (c *conn, err error) {
	c = &conn{statements: map[string]statement{}}
	err = whileBusy(ctx, func() error {
		c.raw, err = (&modernc.Driver{}).Open(dsn)
		return err
	})
	if err != nil {
		return nil, err
	}
	return c, nil
}

func (c *conn) close() error {
	var err error
	for _, s := range c.statements {
		err = errors.Join(err, s.Close())
	}
	return errors.Join(err, c.raw.Close())
}

func code(err error) int {
	if e, ok := errors.AsType[*modernc.Error](err); ok {
		return e.Code() & 0xff
	}
	return 0
}

// patience is how long a writer waits for its turn.
const patience = time.Minute

// whileBusy repeats fn while another process has the file. SQLite's own
// handler backs off to a tenth of a second, and would seldom find the gaps that
// a busy server leaves.
func whileBusy(ctx context.Context, fn func() error) error {
	for start := time.Now(); ; {
		err := fn()
		switch {
		case code(err) != sqlite3.SQLITE_BUSY:
			return err
		case ctx.Err() != nil:
			return ctx.Err()
		case time.Since(start) > patience:
			return fmt.Errorf("another process has been writing to the file for over %s; end that process, or its transaction", patience)
		}
		time.Sleep(min(time.Since(start)/8+200*time.Microsecond, 10*time.Millisecond))
	}
}

// transact heeds ctx only while it waits to begin. The driver can report a
// cancellation after a write has in fact succeeded.
func (c *conn) transact(ctx context.Context, write bool, fn func(store.Conn) error) error {
	begin := "BEGIN"
	if write {
		begin = "BEGIN IMMEDIATE"
	}
	if err := whileBusy(ctx, func() error { c.Exec(begin); return c.takeErr() }); err != nil {
		c.broken = true
		return err
	}
	if write {
		c.noteEpoch()
	}
	c.now = core.At(time.Now())

	err := fn(c)
	if err == nil {
		c.Exec("COMMIT")
	}
	if failure := c.takeErr(); failure != nil {
		c.broken = true
		if code(failure) == sqlite3.SQLITE_CONSTRAINT {
			return fmt.Errorf("%w: %w", store.ErrRetry, failure)
		}
		return failure
	}
	if err != nil {
		c.Exec("ROLLBACK")
		c.broken = c.takeErr() != nil
	}
	return err
}

func (c *conn) takeErr() (err error) {
	err, c.err = c.err, nil
	return err
}

// noteEpoch begins a new epoch if another connection has committed.
func (c *conn) noteEpoch() {
	for _, r := range c.Query("PRAGMA data_version") {
		if r.Int(0) != c.dataVersion || c.epoch == 0 {
			c.dataVersion, c.epoch = r.Int(0), epochs.Add(1)
		}
	}
}

func (c *conn) prepare(sql string, args []any) statement {
	if c.err != nil {
		return nil
	}
	c.args = c.args[:0]
	for i, arg := range args {
		c.args = append(c.args, driver.NamedValue{Ordinal: i + 1, Value: arg})
	}
	s, ok := c.statements[sql]
	if !ok {
		var prepared driver.Stmt
		if prepared, c.err = c.raw.Prepare(sql); c.err != nil {
			return nil
		}
		s = prepared.(statement)
		c.statements[sql] = s
	}
	return s
}

func (c *conn) Exec(sql string, args ...any) {
	if s := c.prepare(sql, args); s != nil {
		_, c.err = s.ExecContext(context.Background(), c.args)
	}
}

func (c *conn) Query(sql string, args ...any) []store.Row { return c.appendRows(nil, sql, args) }

func (c *conn) QueryEach(sql string, args []any) (all []store.Row) {
	for i := range args {
		all = c.appendRows(all, sql, args[i:i+1])
	}
	return all
}

func (c *conn) appendRows(all []store.Row, sql string, args []any) []store.Row {
	s := c.prepare(sql, args)
	if s == nil {
		return nil
	}
	var rows driver.Rows
	if rows, c.err = s.QueryContext(context.Background(), c.args); c.err != nil {
		return nil
	}
	values := make([]driver.Value, len(rows.Columns()))
	err := rows.Next(values)
	for ; err == nil; err = rows.Next(values) {
		row := make(store.Row, len(values))
		for i, v := range values {
			row[i] = v
		}
		all = append(all, row)
	}
	if c.err = rows.Close(); !errors.Is(err, io.EOF) {
		c.err = err
		return nil
	}
	return all
}

func (c *conn) Err() error        { return c.err }
func (c *conn) Now() core.Instant { return c.now }
func (c *conn) Epoch() uint64     { return c.epoch }

// Exclusive has nothing to do: a write transaction is already alone.
func (c *conn) Exclusive() {}

// Announce has nothing to do: Watch sees every commit.
func (c *conn) Announce() {}
