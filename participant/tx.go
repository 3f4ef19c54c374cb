package participant

import (
	"context"
	"crypto/rand"
	"database/sql"
	"errors"
	"fmt"
)

// Tx is a transaction on the service's database that can also send messages.
// It has the query methods of [sql.Tx], which is what sqlc and its like ask
// for, but cannot be committed or rolled back by the code it is lent to.
// It is for one goroutine, and only until that code returns.
type Tx struct {
	service *Service
	sql     *sql.Tx
	joined  bool // the transaction is the caller's, so we do not see it commit

	message  *message // nil outside a handler
	reply    reply
	appended []position
	closers  []func()
}

// ExecContext is [sql.Tx.ExecContext].
func (t *Tx) ExecContext(ctx context.Context, query string, args ...any) (sql.Result, error) {
	return t.sql.ExecContext(ctx, query, args...)
}

// QueryContext is [sql.Tx.QueryContext].
func (t *Tx) QueryContext(ctx context.Context, query string, args ...any) (*sql.Rows, error) {
	rows, err := t.sql.QueryContext(ctx, query, args...)
	if err == nil {
		t.closers = append(t.closers, func() { _ = rows.Close() })
	}
	return rows, err
}

// QueryRowContext is [sql.Tx.QueryRowContext].
func (t *Tx) QueryRowContext(ctx context.Context, query string, args ...any) *sql.Row {
	row := t.sql.QueryRowContext(ctx, query, args...)
	t.closers = append(t.closers, func() { _ = row.Scan() })
	return row
}

// PrepareContext is [sql.Tx.PrepareContext].
func (t *Tx) PrepareContext(ctx context.Context, query string) (*sql.Stmt, error) {
	return t.sql.PrepareContext(ctx, query)
}

// closeRows closes results that a handler left open, as one that panics does.
// They would keep the connection from storing the reply.
func (t *Tx) closeRows() {
	for _, closeOne := range t.closers {
		closeOne()
	}
}

// Reply sets the type and body of a command's successful reply. Without it
// the reply has no type and the body {}.
func (t *Tx) Reply(replyType string, body any) error {
	if t.message == nil || t.message.Event {
		return errors.New("participant: only the handler of a command can Reply: use Publish")
	}
	r, err := newReply(success, replyType, body)
	if err == nil {
		t.reply = r
	}
	return err
}

// Publish stores a domain event in the outbox. It is sent, at least once and
// always under the same message id, if the transaction commits.
func (t *Tx) Publish(ctx context.Context, event string, body any) error {
	if err := checkName("the name of event", event); err != nil {
		return fmt.Errorf("participant: %w", err)
	}
	data, err := encode(body)
	if err == nil {
		err = t.service.enqueue(ctx, t.sql, outgoing{
			Exchange: t.service.config.Exchange, Key: event, Type: event,
			ID: rand.Text(), Headers: traceHeaders(ctx), Body: data,
		})
	}
	if err != nil {
		return fmt.Errorf("participant: publish %s: %w", event, err)
	}
	if t.joined {
		t.service.expectCommit()
	}
	return nil
}

// MessageID returns the id of the message being handled, or "" outside a
// handler. It is the same in every repeat of the message, so it can be the
// idempotency key of a call to another system.
func (t *Tx) MessageID() string {
	if t.message == nil {
		return ""
	}
	return t.message.ID
}

// Header returns a header of the message being handled, such as "saga-id", or
// "" if there is none.
func (t *Tx) Header(name string) string {
	if t.message == nil {
		return ""
	}
	return t.message.Headers[name]
}

// insideKey marks a context that already has a transaction of the service.
type insideKey struct{ service *Service }

// Transact runs fn in a new transaction, which it commits if fn returns nil.
// It is for work that no message caused, such as an HTTP request. After a
// deadlock, a busy database or [ErrConflict] it runs fn again.
func (s *Service) Transact(ctx context.Context, fn func(ctx context.Context, tx *Tx) error) error {
	if ctx.Value(insideKey{s}) != nil {
		return errors.New("participant: Transact was called inside a transaction: use the Tx you were given")
	}
	inside := context.WithValue(ctx, insideKey{s}, true)
	for try := 1; ; try++ {
		err := s.db.transact(ctx, func(sqlTx *sql.Tx) error {
			tx := &Tx{service: s, sql: sqlTx}
			defer tx.closeRows()
			return fn(inside, tx)
		})
		if err == nil {
			s.wakeRelay()
		}
		if !isContention(err) || try == maxContention || !sleep(ctx, contentionPause(try)) {
			return err
		}
	}
}

// Join lets a transaction that you began on the service's database publish
// events and append to aggregates. You commit it or roll it back as usual.
func (s *Service) Join(tx *sql.Tx) *Tx {
	return &Tx{service: s, sql: tx, joined: true}
}
