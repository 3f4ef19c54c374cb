package participant

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"time"
)

// ErrConflict is wrapped by an append to a stream that has grown since it was
// loaded. A handler or a function given to [Service.Transact] need only return
// it, and is run again.
var ErrConflict = errors.New("another transaction appended first")

// Aggregate is a kind of thing whose state, an S, is not stored but rebuilt
// from its events. Give it every event with [Apply] before using it.
type Aggregate[S any] struct {
	name   string
	events map[string]func(*S, []byte) error
}

// NewAggregate returns an aggregate whose events are stored under name, which
// must be unique in the database.
func NewAggregate[S any](name string) *Aggregate[S] {
	return &Aggregate[S]{name: name, events: map[string]func(*S, []byte) error{}}
}

// Apply says how the named event changes an aggregate's state. It panics if the
// event has been given before.
func Apply[S, E any](a *Aggregate[S], event string, fn func(state *S, event E)) {
	if a.events[event] != nil {
		panic(fmt.Sprintf("participant: %s already applies event %q", a.name, event))
	}
	a.events[event] = func(state *S, body []byte) error {
		var e E
		if err := decode(body, &e); err != nil {
			return fmt.Errorf("event %s: %w", event, err)
		}
		fn(state, e)
		return nil
	}
}

// Stream is one instance of an aggregate. Drop it if its transaction fails.
type Stream[S any] struct {
	// State is the zero S with every event applied.
	State S
	// Version counts the events. It is zero if the instance does not exist.
	Version int64

	aggregate *Aggregate[S]
	id        string
}

// Load replays the events of the instance with this id. It takes no lock.
func (a *Aggregate[S]) Load(ctx context.Context, tx *Tx, id string) (*Stream[S], error) {
	s := &Stream[S]{aggregate: a, id: id}
	err := eachRow(ctx, tx.sql, func(rows *sql.Rows) error {
		var event string
		var body []byte
		if err := rows.Scan(&event, &body); err != nil {
			return err
		}
		return s.apply(event, body)
	}, "SELECT type, body FROM participant_events WHERE aggregate = $1 AND id = $2 ORDER BY version", a.name, id)
	if err != nil {
		return nil, fmt.Errorf("participant: load %s %q: %w", a.name, id, err)
	}
	return s, nil
}

// Append applies an event and stores it as the next version, or fails with
// [ErrConflict]. In a handler, the message's id and the reply are stored with
// the event, in the same transaction, and are never pruned. The event is
// private to the service unless you also [Tx.Publish] it.
func (s *Stream[S]) Append(ctx context.Context, tx *Tx, event string, body any) error {
	if err := s.append(ctx, tx, event, body); err != nil {
		return fmt.Errorf("participant: append to %s %q: %w", s.aggregate.name, s.id, err)
	}
	return nil
}

func (s *Stream[S]) append(ctx context.Context, tx *Tx, event string, body any) error {
	data, err := encode(body)
	if err != nil {
		return err
	}
	// Applying first keeps out an event that could not be replayed.
	if err := s.apply(event, data); err != nil {
		return err
	}
	n, err := affected(ctx, tx.sql, `INSERT INTO participant_events (aggregate, id, version, type, body, message_id, appended_at)
		VALUES ($1, $2, $3, $4, $5, $6, $7) ON CONFLICT DO NOTHING`,
		s.aggregate.name, s.id, s.Version, event, string(data), tx.MessageID(), time.Now().UnixMilli())
	if err == nil && n == 0 {
		err = ErrConflict
	}
	if err != nil {
		s.Version-- // so that trying again with this stale state conflicts again
		return err
	}
	tx.appended = append(tx.appended, position{s.aggregate.name, s.id, s.Version})
	return nil
}

func (s *Stream[S]) apply(event string, body []byte) error {
	fn := s.aggregate.events[event]
	if fn == nil {
		return fmt.Errorf("event %q is unknown: give it to participant.Apply", event)
	}
	if err := fn(&s.State, body); err != nil {
		return err
	}
	s.Version++
	return nil
}

// position names a stored event.
type position struct {
	aggregate, id string
	version       int64
}

// recordReply completes a command's events with its reply, which is known only
// once the handler has returned.
func recordReply(ctx context.Context, tx *sql.Tx, events []position, r reply) error {
	for _, p := range events {
		_, err := tx.ExecContext(ctx, "UPDATE participant_events SET reply_type = $4, reply = $5 WHERE aggregate = $1 AND id = $2 AND version = $3",
			p.aggregate, p.id, p.version, r.Type, r.Body)
		if err != nil {
			return err
		}
	}
	return nil
}
