// Package store holds the SQL that SQLite and PostgreSQL share. An adapter
// supplies only a Conn and its own migrations.
//
// Statements use ? for arguments. The comments /*lock*/ and /*skip*/ stand for
// FOR UPDATE and FOR UPDATE SKIP LOCKED, which SQLite has no need of.
//
// A statement that starts with /*many*/ is a plain INSERT, UPDATE or DELETE that
// an adapter may gather with others of the same text and run as one. It may thus
// overtake other such statements, so no two that follow the same query may touch
// one row.
//
// So that machines do not deadlock, a transaction takes what it needs in this
// order: letters, sagas by key, Conn.Exclusive, outbox rows by key, counts.
package store

import (
	"context"
	"errors"

	"github.com/sagarun/sagarun/internal/core"
)

// DB is an open store.
type DB interface {
	// Write runs fn in a transaction that is durable once Write returns nil.
	Write(ctx context.Context, fn func(Conn) error) error
	// Read runs fn on one consistent view of the store.
	Read(ctx context.Context, fn func(Conn) error) error
}

// Conn is one transaction. Its first error sticks: later statements do nothing
// and find nothing, and Write or Read returns that error whatever fn returned.
// Arguments are nil, int64, string or []byte.
type Conn interface {
	// Exec may put its statement off until the next query or the commit.
	Exec(sql string, args ...any)
	Query(sql string, args ...any) []Row
	// QueryEach runs a query with each of these single arguments in turn, and
	// returns all the rows.
	QueryEach(sql string, args []any) []Row
	Err() error

	// Now is the store's clock, fixed for the transaction. Machines that share a
	// store therefore agree on the time.
	Now() core.Instant
	// Epoch stays the same from one Write to the next only if no other process
	// has written between them.
	Epoch() uint64
	// Exclusive waits until no other transaction that called it is open. It
	// guards the tables that relate one saga to another.
	Exclusive()
	// Announce tells other processes, on commit, that there is work to take.
	Announce()
}

// ErrRetry is wrapped by an error from Write when the transaction lost a race
// with another one, and may succeed if it is simply run again.
var ErrRetry = errors.New("another process got there first")

// ErrUnknown is wrapped by an error from Write when the connection failed during
// the commit, which may therefore have succeeded. Starts and messages are safe to
// give again; an operator's action might be carried out twice.
var ErrUnknown = errors.New("the store may or may not have kept the change")

// Row is one row of a result. Its accessors give zero for NULL or for a value
// of the wrong type, so that one damaged row does not fail a whole query.
type Row []any

// Int returns a column as an integer.
func (r Row) Int(i int) int64 {
	n, _ := r[i].(int64)
	return n
}

// Instant returns a column as a time.
func (r Row) Instant(i int) core.Instant { return core.Instant(r.Int(i)) }

// Text returns a column as a string.
func (r Row) Text(i int) string {
	if b, ok := r[i].([]byte); ok {
		return string(b)
	}
	s, _ := r[i].(string)
	return s
}

// Bytes returns a column as bytes.
func (r Row) Bytes(i int) []byte {
	if s, ok := r[i].(string); ok {
		return []byte(s)
	}
	b, _ := r[i].([]byte)
	return b
}

// Tx is the store's tables, as seen by one transaction.
type Tx struct {
	Conn
	counts map[Tally]int64
}

// Update runs fn in a write transaction.
func Update(ctx context.Context, db DB, fn func(*Tx) error) error {
	return db.Write(ctx, func(c Conn) error {
		tx := &Tx{Conn: c}
		if err := fn(tx); err != nil {
			return err
		}
		tx.saveCounts()
		return nil
	})
}

// View runs fn in a read transaction.
func View(ctx context.Context, db DB, fn func(*Tx) error) error {
	return db.Read(ctx, func(c Conn) error { return fn(&Tx{Conn: c}) })
}

func scanAll[T any](rows []Row, scan func(Row) T) []T {
	all := make([]T, len(rows))
	for i, r := range rows {
		all[i] = scan(r)
	}
	return all
}

func asArgs[T any](values []T) []any {
	args := make([]any, len(values))
	for i, v := range values {
		args[i] = v
	}
	return args
}

func orNull[T ~int64](n T) any {
	if n == 0 {
		return nil
	}
	return int64(n)
}
