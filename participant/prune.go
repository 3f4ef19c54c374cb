package participant

import (
	"context"
	"database/sql"
	"fmt"
	"time"
)

// Prune forgets the messages that came more than age ago, and replies that
// have found no queue for as long. It returns how many rows it removed. Unsent
// events, messages set aside, and aggregates with the messages that changed
// them are never removed.
//
// A forgotten command is done again if it is repeated, and its undo succeeds
// without undoing it. So age must be longer than any saga lasts, counting the
// time it may stay stuck, plus the age of the oldest backup of sagarun's store
// that you would restore. Thirty days suits most systems.
func (s *Service) Prune(ctx context.Context, age time.Duration) (int64, error) {
	if age <= 0 {
		return 0, fmt.Errorf("participant: cannot prune at age %v: give one longer than any saga lasts", age)
	}
	const chunk = 1000 // so that handlers get their turn in between
	const inbox = `DELETE FROM participant_inbox WHERE queue = $1 AND id IN
		(SELECT id FROM participant_inbox WHERE queue = $1 AND received_at < $2 AND NOT permanent LIMIT $3)`
	const outbox = `DELETE FROM participant_outbox WHERE seq IN
		(SELECT seq FROM participant_outbox WHERE channel = $1 AND created_at < $2 AND is_reply AND failures > 0 LIMIT $3)`
	before := time.Now().Add(-age).UnixMilli()
	var total int64
	for _, job := range []struct{ query, owner string }{
		{inbox, s.config.Channel}, {inbox, s.config.EventQueue}, {outbox, s.config.Channel},
	} {
		for n := int64(chunk); n == chunk; total += n {
			err := s.db.transact(ctx, func(tx *sql.Tx) (err error) {
				n, err = affected(ctx, tx, job.query, job.owner, before, chunk)
				return err
			})
			if err != nil {
				return total, fmt.Errorf("participant: prune: %w", err)
			}
		}
	}
	return total, nil
}

func (s *Service) pruneHourly(ctx context.Context) {
	for more := true; more; more = sleep(ctx, time.Hour) {
		if _, err := s.Prune(ctx, s.config.Retention); err != nil && ctx.Err() == nil {
			s.log.Warn("cannot prune", "error", err)
		}
	}
}
