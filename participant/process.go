package participant

import (
	"context"
	"database/sql"
	"time"
)

const (
	// maxGroup and maxGroupTime bound the messages that share a SQLite commit,
	// and so how long the first of them, and other writers, wait for it.
	maxGroup     = 128
	maxGroupTime = 50 * time.Millisecond

	// maxBroken is how often a handler's transaction may break before the
	// handler is blamed for it.
	maxBroken = 3
)

// process commits an answer to each message. While the database is away it
// waits, so it fails only when ctx ends.
func (s *Service) process(ctx context.Context, messages []*message) error {
	for len(messages) > 1 {
		n, err := s.processGroup(ctx, messages)
		if err != nil {
			break // one of them may be at fault, so each gets its own transaction
		}
		messages = messages[n:]
	}
	for _, m := range messages {
		if err := s.processOne(ctx, m); err != nil {
			return err
		}
	}
	return nil
}

// processGroup commits the first n messages together.
func (s *Service) processGroup(ctx context.Context, messages []*message) (n int, err error) {
	defer s.wakeRelay()
	err = s.db.transact(ctx, func(tx *sql.Tx) error {
		for start := time.Now(); n < len(messages); {
			if err := s.newAttempt(tx, messages[n]).apply(context.WithoutCancel(ctx)); err != nil {
				return err
			}
			if n++; time.Since(start) > maxGroupTime {
				break
			}
		}
		return nil
	})
	return n, err
}

func (s *Service) processOne(ctx context.Context, m *message) error {
	defer s.wakeRelay()
	var giveUp error
	for try, lost, broken := 1, 0, 0; ctx.Err() == nil; try++ {
		a := s.newAttempt(nil, m)
		a.giveUp = giveUp
		err := s.db.transact(ctx, func(tx *sql.Tx) error {
			a.tx = tx
			return a.apply(context.WithoutCancel(ctx))
		})
		if err == nil {
			return nil
		}
		pause := contentionPause(try)
		if isContention(err) {
			lost++
		} else if ctx.Err() == nil {
			s.log.Warn("cannot commit a message; trying again", "type", m.Type, "message_id", m.ID, "error", err)
			pause = backoff(try, 20*time.Millisecond, 5*time.Second)
			if a.ran {
				broken++
			}
		}
		// A handler can spoil every transaction that it is given, by breaking
		// a deferred constraint for one. It must not hold up the queue.
		if a.ran && (broken >= maxBroken || lost >= maxContention) {
			giveUp = err
		}
		sleep(ctx, pause)
	}
	return ctx.Err()
}

func (s *Service) newAttempt(tx *sql.Tx, m *message) *attempt {
	queue := s.config.Channel
	if m.Event {
		queue = s.config.EventQueue
	}
	return &attempt{Service: s, tx: tx, msg: m, queue: queue}
}
