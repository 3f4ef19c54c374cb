package participant

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"math/rand/v2"
	"strings"
	"time"
)

// database holds what differs between SQLite and PostgreSQL.
type database struct {
	pool     *sql.DB
	postgres bool
	// turn queues this process's transactions on SQLite, whose own busy
	// handler polls and can starve a writer.
	turn chan struct{}
}

// identify asks the server, because a wrapped driver hides its type.
func identify(ctx context.Context, pool *sql.DB) (*database, error) {
	if err := pool.PingContext(ctx); err != nil {
		return nil, fmt.Errorf("reach the database: %w", err)
	}
	var version string
	err := pool.QueryRowContext(ctx, "SELECT version()").Scan(&version)
	if err == nil && strings.HasPrefix(version, "PostgreSQL") {
		return &database{pool: pool, postgres: true}, nil
	}
	if err := pool.QueryRowContext(ctx, "SELECT sqlite_version()").Scan(&version); err != nil {
		return nil, fmt.Errorf("the database is neither PostgreSQL nor SQLite: %w", err)
	}
	return &database{pool: pool, turn: make(chan struct{}, 1)}, nil
}

// losesCommits reports whether a power cut could take back a commit.
func (d *database) losesCommits(ctx context.Context) bool {
	query := "SELECT synchronous < 2 FROM pragma_synchronous"
	if d.postgres {
		query = "SELECT current_setting('synchronous_commit') = 'off'"
	}
	var loses bool
	return d.pool.QueryRowContext(ctx, query).Scan(&loses) == nil && loses
}

// locking returns a clause that locks the selected rows on PostgreSQL. A
// SQLite writer has the whole database already.
func (d *database) locking(clause string) string {
	if d.postgres {
		return " " + clause
	}
	return ""
}

// takeTurn waits until this process is not using SQLite.
func (d *database) takeTurn(ctx context.Context) (release func(), err error) {
	if d.postgres {
		return func() {}, nil
	}
	select {
	case d.turn <- struct{}{}:
		return func() { <-d.turn }, nil
	case <-ctx.Done():
		return nil, ctx.Err()
	}
}

// transact commits what fn did if it returns nil. Once begun, the transaction
// outlives ctx: a cancelled commit may have happened all the same.
func (d *database) transact(ctx context.Context, fn func(*sql.Tx) error) error {
	release, err := d.takeTurn(ctx)
	if err != nil {
		return err
	}
	defer release()
	conn, err := d.pool.Conn(ctx)
	if err != nil {
		return err
	}
	defer func() { _ = conn.Close() }()
	ctx = context.WithoutCancel(ctx)
	tx, err := conn.BeginTx(ctx, nil)
	if err != nil {
		return err
	}
	defer func() { _ = tx.Rollback() }()
	if err := fn(tx); err != nil {
		return err
	}
	if err = tx.Commit(); err != nil && !d.postgres {
		// SQLite leaves the transaction open when a deferred constraint fails.
		_, _ = conn.ExecContext(ctx, "ROLLBACK")
	}
	return err
}

// querier is a pool or a transaction.
type querier interface {
	ExecContext(ctx context.Context, query string, args ...any) (sql.Result, error)
	QueryContext(ctx context.Context, query string, args ...any) (*sql.Rows, error)
}

// selectAll runs a query outside any transaction and scans each row.
func (d *database) selectAll(ctx context.Context, scan func(*sql.Rows) error, query string, args ...any) error {
	release, err := d.takeTurn(ctx)
	if err != nil {
		return err
	}
	defer release()
	return eachRow(ctx, d.pool, scan, query, args...)
}

func eachRow(ctx context.Context, q querier, scan func(*sql.Rows) error, query string, args ...any) error {
	rows, err := q.QueryContext(ctx, query, args...)
	if err != nil {
		return err
	}
	defer func() { _ = rows.Close() }()
	for rows.Next() {
		if err := scan(rows); err != nil {
			return err
		}
	}
	return rows.Err()
}

// affected runs a statement and counts the rows that it changed.
func affected(ctx context.Context, q querier, query string, args ...any) (int64, error) {
	result, err := q.ExecContext(ctx, query, args...)
	if err != nil {
		return 0, err
	}
	return result.RowsAffected()
}

// maxContention is how often a transaction that keeps losing races is run.
const maxContention = 25

// isContention reports whether err only means that another transaction got
// there first, so that running ours again is the remedy.
func isContention(err error) bool {
	var postgres interface{ SQLState() string }
	if errors.As(err, &postgres) {
		const serializationFailure, deadlock = "40001", "40P01"
		return postgres.SQLState() == serializationFailure || postgres.SQLState() == deadlock
	}
	var sqlite interface{ Code() int }
	if errors.As(err, &sqlite) {
		const busy = 5
		return sqlite.Code()&0xff == busy
	}
	return errors.Is(err, ErrConflict)
}

func contentionPause(try int) time.Duration {
	return backoff(try, time.Millisecond, 100*time.Millisecond)
}

// backoff doubles from first up to limit, less up to half as jitter.
func backoff(try int, first, limit time.Duration) time.Duration {
	d := min(first<<min(try-1, 20), limit)
	return d - rand.N(d/2)
}

// sleep reports false if ctx ended first.
func sleep(ctx context.Context, d time.Duration) bool {
	select {
	case <-time.After(d):
		return true
	case <-ctx.Done():
		return false
	}
}
