package participant

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"testing"
	"time"
)

func counters() *Aggregate[int64] {
	a := NewAggregate[int64]("counter")
	Apply(a, "Added", func(sum *int64, n int64) { *sum += n })
	return a
}

// addUpTo20 would overshoot if two commands could act on the same version.
func addUpTo20(ctx context.Context, tx *Tx, n int64) error {
	c, err := counters().Load(ctx, tx, "c")
	if err == nil {
		err = c.Append(ctx, tx, "Added", n)
	}
	switch {
	case err != nil:
		return err
	case c.State > 20:
		return Refuse("Full", nil)
	}
	return tx.Reply("Sum", c.State)
}

func TestConcurrentCommandsOnOneAggregate(t *testing.T) {
	onBoth(t, func(t *testing.T, r *rig) {
		r.config.Workers = 3
		for range 2 {
			s := r.service()
			Handle(s, "Add", addUpTo20)
			r.run(s)
		}
		for i := range 30 {
			r.send(r.command(fmt.Sprint(i), "Add", 1))
		}
		outcomes := map[any]int{}
		for seen := map[string]bool{}; len(seen) < 30; {
			d := r.next(r.replies)
			if seen[d.CorrelationId] {
				continue
			}
			seen[d.CorrelationId] = true
			if outcomes[d.Headers["saga-outcome"]]++; d.Type != "Sum" {
				continue
			}
			var id, reply string
			must(t, r.db.QueryRow("SELECT message_id, reply FROM participant_events WHERE version = "+string(d.Body)).Scan(&id, &reply))
			if id != d.CorrelationId || reply != string(d.Body) {
				t.Errorf("version %s records command %s and reply %s, want command %s", d.Body, id, reply, d.CorrelationId)
			}
		}
		if outcomes[success] != 20 || outcomes[failure] != 10 {
			t.Errorf("the outcomes are %v, want 20 successes and 10 failures", outcomes)
		}
		r.want("SELECT count(*) FROM participant_events", 20)
	})
}

func TestAppendRefusesAStaleStreamAndAnUnknownEvent(t *testing.T) {
	onBoth(t, func(t *testing.T, r *rig) {
		ctx, s := t.Context(), r.service()
		var stale *Stream[int64]
		must(t, s.Transact(ctx, func(ctx context.Context, tx *Tx) (err error) {
			stale, err = counters().Load(ctx, tx, "c")
			return err
		}))
		must(t, s.Transact(ctx, func(ctx context.Context, tx *Tx) error {
			c, err := counters().Load(ctx, tx, "c")
			must(t, err)
			if err := c.Append(ctx, tx, "Adedd", 1); err == nil || !strings.Contains(err.Error(), "Adedd") {
				t.Errorf("appending an unknown event gave %v", err)
			}
			return c.Append(ctx, tx, "Added", int64(1<<53+1))
		}))
		tx, err := r.db.Begin()
		must(t, err)
		defer tx.Rollback()
		for range 2 {
			if err := stale.Append(ctx, s.Join(tx), "Added", 1); !errors.Is(err, ErrConflict) {
				t.Errorf("a stale append gave %v", err)
			}
		}
		c, err := counters().Load(ctx, s.Join(tx), "c")
		if err != nil || c.Version != 1 || c.State != 1<<53+1 {
			t.Errorf("loaded %+v, %v", c, err)
		}
	})
}

func TestPruneForgetsOnlyWhatIsOldAndSafe(t *testing.T) {
	onBoth(t, func(t *testing.T, r *rig) {
		s := r.service()
		Handle(s, "Add", addUpTo20)
		r.deliver(s, r.command("old", "Post", entry{Amount: 1}), r.command("sourced", "Add", 1))
		r.exec(fmt.Sprintf(`WITH RECURSIVE n (i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < 1500)
			INSERT INTO participant_inbox (queue, id, outcome, reply_type, reply, received_at)
			SELECT '%s', 'event ' || i, 'success', '', '{}', 0 FROM n`, s.config.EventQueue))
		r.exec("INSERT INTO participant_inbox (queue, id, outcome, reply_type, reply, received_at) VALUES ('another service', 'x', 'success', '', '{}', 0)")
		r.exec("UPDATE participant_inbox SET received_at = 0")
		r.exec("UPDATE participant_outbox SET created_at = 0, failures = 1")
		r.deliver(s, r.command("new", "Post", entry{Amount: 10}))

		if _, err := s.Prune(t.Context(), 0); err == nil {
			t.Error("an age of zero was accepted")
		}
		if n, err := s.Prune(t.Context(), time.Hour); err != nil || n != 1500+1+2 {
			t.Fatalf("pruned %d rows, %v; want 1500 events, a command and two replies", n, err)
		}
		r.want(unsent+" WHERE NOT is_reply", 2)
		r.deliver(s, r.command("new", "Post", entry{Amount: 10}), r.command("sourced", "Add", 1))
		r.want(balance, 11)
		r.want("SELECT count(*) FROM participant_events", 1)

		r.exec("UPDATE participant_inbox SET received_at = 0")
		r.config.Retention = time.Hour
		r.run(r.service())
		r.await("SELECT count(*) FROM participant_inbox", 2)
	})
}
