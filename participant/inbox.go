package participant

import (
	"context"
	"crypto/rand"
	"database/sql"
	"errors"
	"fmt"
	"runtime/debug"
	"time"
)

// attempt is one go at one message inside a transaction. Its methods return an
// error only if the transaction is of no more use.
type attempt struct {
	*Service
	tx    *sql.Tx
	msg   *message
	queue string

	// giveUp, if set, stands in for the handler, whose transactions have
	// failed this way too often.
	giveUp error

	ran      bool  // the handler was called
	cause    error // why the outcome is retry
	appended []position
	trace    map[string]string // the handler's span, for the reply
}

// apply gives a message its one answer.
func (a *attempt) apply(ctx context.Context) error {
	if a.msg.failures > 0 {
		if err := a.takeDeferred(ctx); err != nil {
			return err
		}
	}
	first, err := a.claim(ctx, a.msg.key(), emptyReply(success, ""))
	if err != nil {
		return err
	}
	var r reply
	if first {
		r, err = a.decide(ctx)
	} else {
		r, err = a.storedReply(ctx)
	}
	switch {
	case err != nil:
		return err
	case first && r.Outcome == retry && a.msg.ReplyTo == "":
		return a.setAside(ctx) // no sender will try again, so we must
	case first:
		if err := a.storeReply(ctx, r); err != nil {
			return err
		}
	}
	return a.send(ctx, r)
}

// claim stores a reply under an id and reports whether the id was free. On
// PostgreSQL it waits for any other transaction that is claiming the same id,
// which is what orders two copies of a command, or an action and its undo.
func (a *attempt) claim(ctx context.Context, id string, r reply) (bool, error) {
	n, err := affected(ctx, a.tx, `INSERT INTO participant_inbox (queue, id, outcome, reply_type, reply, received_at)
		VALUES ($1, $2, $3, $4, $5, $6) ON CONFLICT DO NOTHING`,
		a.queue, id, r.Outcome, r.Type, r.Body, time.Now().UnixMilli())
	return n == 1, err
}

func (a *attempt) storedReply(ctx context.Context) (r reply, err error) {
	err = a.tx.QueryRowContext(ctx, "SELECT outcome, reply_type, reply FROM participant_inbox WHERE queue = $1 AND id = $2",
		a.queue, a.msg.key()).Scan(&r.Outcome, &r.Type, &r.Body)
	return r, err
}

func (a *attempt) storeReply(ctx context.Context, r reply) error {
	permanent := len(a.appended) > 0
	if !permanent && r.Outcome == success && r.Type == "" && string(r.Body) == "{}" {
		return nil // the claim says this already
	}
	_, err := a.tx.ExecContext(ctx, `UPDATE participant_inbox SET outcome = $3, reply_type = $4, reply = $5, permanent = $6
		WHERE queue = $1 AND id = $2`, a.queue, a.msg.key(), r.Outcome, r.Type, r.Body, permanent)
	if err != nil || a.msg.ReplyTo == "" {
		return err
	}
	return recordReply(ctx, a.tx, a.appended, r)
}

func (a *attempt) send(ctx context.Context, r reply) error {
	if a.msg.ReplyTo == "" {
		return nil
	}
	headers := a.trace
	if headers == nil {
		headers = traceHeaders(traceOf(ctx, a.msg))
	}
	headers["saga-outcome"] = r.Outcome
	return a.enqueue(ctx, a.tx, outgoing{
		Key: a.msg.ReplyTo, Type: r.Type, ID: rand.Text(), CorrelationID: a.msg.CorrelationID,
		Headers: headers, Body: r.Body,
	})
}

// decide answers a message seen for the first time. An undo reaches its
// handler only while its action stands.
func (a *attempt) decide(ctx context.Context) (reply, error) {
	action := a.msg.Headers["saga-undoes"]
	if a.msg.Event || action == "" {
		return a.work(ctx)
	}
	if len(action) > maxName {
		return emptyReply(success, ""), nil // no message has such an id, and no index would take it
	}
	overtook, err := a.claim(ctx, action, emptyReply(failure, "AlreadyUndone"))
	if err != nil || overtook {
		return emptyReply(success, ""), err
	}
	var stands bool
	err = a.tx.QueryRowContext(ctx, "SELECT outcome = 'success' AND NOT undone FROM participant_inbox WHERE queue = $1 AND id = $2"+
		a.db.locking("FOR UPDATE"), a.queue, action).Scan(&stands)
	if err != nil || !stands {
		return emptyReply(success, ""), err
	}
	r, err := a.work(ctx)
	if err == nil && r.Outcome == success {
		_, err = a.tx.ExecContext(ctx, "UPDATE participant_inbox SET undone = TRUE WHERE queue = $1 AND id = $2", a.queue, action)
	}
	return r, err
}

// work runs the handler under a savepoint, and keeps its writes on success.
func (a *attempt) work(ctx context.Context) (reply, error) {
	if a.giveUp != nil {
		return a.failed(a.giveUp), nil
	}
	if _, err := a.tx.ExecContext(ctx, "SAVEPOINT participant_handler"); err != nil {
		return reply{}, err
	}
	tx := &Tx{service: a.Service, sql: a.tx, message: a.msg, reply: emptyReply(success, "")}
	a.ran = true
	cause := a.call(ctx, tx)
	if isContention(cause) {
		return reply{}, cause
	}
	r := tx.reply
	if cause == nil {
		a.appended = tx.appended
	} else {
		r = a.failed(cause)
		if _, err := a.tx.ExecContext(ctx, "ROLLBACK TO SAVEPOINT participant_handler"); err != nil {
			return reply{}, errors.Join(cause, err)
		}
	}
	_, err := a.tx.ExecContext(ctx, "RELEASE SAVEPOINT participant_handler")
	return r, err
}

func (a *attempt) failed(cause error) reply {
	if r, ok := errors.AsType[*refusal](cause); ok {
		return r.reply
	}
	// The cause is logged and not sent: it may quote data, or a password.
	a.cause = cause
	a.log.Error("a handler failed", "type", a.msg.Type, "message_id", a.msg.ID, "saga_id", a.msg.Headers["saga-id"], "error", cause)
	return emptyReply(retry, "InternalError")
}

func (a *attempt) call(ctx context.Context, tx *Tx) (err error) {
	m, h := a.msg, a.commands[a.msg.Type]
	if m.Event {
		h = a.events[m.Type]
	}
	if h == nil {
		return m.cannotUse("UnknownCommand", fmt.Errorf("%s has no handler for %q", a.queue, m.Type))
	}
	if m.unnamed && m.ReplyTo != "" {
		return m.cannotUse("InvalidCommand", errors.New("a command needs a message_id, or it could be done twice"))
	}
	ctx, cancel := context.WithTimeout(context.WithValue(ctx, insideKey{a.Service}, true), a.config.Timeout)
	defer cancel()
	ctx, endSpan := startSpan(ctx, a.queue, m)
	defer func() {
		if p := recover(); p != nil {
			err = fmt.Errorf("panic: %v\n%s", p, debug.Stack())
		}
		tx.closeRows()
		endSpan(err)
		a.trace = traceHeaders(ctx)
	}()
	return h(ctx, tx, m.Body)
}
