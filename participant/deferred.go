package participant

import (
	"context"
	"database/sql"
	"encoding/json"
	"strings"
	"time"
)

// setAside keeps an event or notification whose handler failed, for a later
// try. It gives the id back, so that a copy or an undo is treated as the first.
func (a *attempt) setAside(ctx context.Context) error {
	stored, err := json.Marshal(a.msg)
	if err != nil {
		return err
	}
	if _, err := a.tx.ExecContext(ctx, "DELETE FROM participant_inbox WHERE queue = $1 AND id = $2", a.queue, a.msg.key()); err != nil {
		return err
	}
	failures := a.msg.failures + 1
	due := time.Now().Add(backoff(failures, time.Second, 5*time.Minute))
	cause := strings.ToValidUTF8(strings.ReplaceAll(a.cause.Error(), "\x00", "?"), "?")
	_, err = a.tx.ExecContext(ctx, `INSERT INTO participant_deferred (queue, id, type, message, error, failures, due_at)
		VALUES ($1, $2, $3, $4, $5, $6, $7) ON CONFLICT DO NOTHING`,
		a.queue, a.msg.key(), a.msg.Type, string(stored), cause, failures, due.UnixMilli())
	return err
}

func (a *attempt) takeDeferred(ctx context.Context) error {
	_, err := a.tx.ExecContext(ctx, "DELETE FROM participant_deferred WHERE queue = $1 AND id = $2", a.queue, a.msg.key())
	return err
}

// retryDeferred handles messages that were set aside as they fall due. Two
// instances may pick the same one; the inbox lets it take effect once.
func (s *Service) retryDeferred(ctx context.Context) {
	for ctx.Err() == nil {
		due, err := s.dueDeferred(ctx)
		if err != nil && ctx.Err() == nil {
			s.log.Warn("cannot read the messages that were set aside", "error", err)
		}
		for _, m := range due {
			if s.processOne(ctx, m) != nil {
				return
			}
		}
		if err != nil || len(due) < maxGroup {
			sleep(ctx, pollInterval)
		}
	}
}

func (s *Service) dueDeferred(ctx context.Context) (due []*message, err error) {
	err = s.db.selectAll(ctx, func(rows *sql.Rows) error {
		var m message
		var stored []byte
		if err := rows.Scan(&stored, &m.failures); err != nil {
			return err
		}
		if err := json.Unmarshal(stored, &m); err != nil {
			return err
		}
		due = append(due, &m)
		return nil
	}, "SELECT message, failures FROM participant_deferred WHERE queue IN ($1, $2) AND due_at <= $3 ORDER BY due_at LIMIT $4",
		s.config.Channel, s.config.EventQueue, time.Now().UnixMilli(), maxGroup)
	return due, err
}
