package participant

import (
	"context"
	"errors"
	"sync/atomic"
	"testing"

	"github.com/sagarun/sagarun/internal/testenv"
)

func TestAnEventTakesEffectOnce(t *testing.T) {
	onBoth(t, func(_ *testing.T, r *rig) {
		r.config.Workers = 1 // so that the last event is handled last
		s := r.service()
		Subscribe(s, "Paid", post)
		Subscribe(s, "Shipped", post)
		r.run(s)
		r.ask(r.command("1", "Post", entry{Amount: 1}), success, "") // a command's id is not an event's
		for range 3 {
			r.emit("1", "Paid", entry{Amount: 10})
			r.emit("1", "Shipped", entry{Amount: 10000}) // nor is another event's
			r.emit("2", "Paid", entry{Amount: 100, Then: "refuse"})
		}
		r.emit("3", "Paid", entry{Account: 3, Amount: 1000})
		r.await(entries+" WHERE account = 3", 1)
		r.want(balance, 11011)
		r.want(deferred, 0)
	})
}

func TestAFailingEventIsKeptWithoutSpinning(t *testing.T) {
	onBoth(t, func(t *testing.T, r *rig) {
		var calls atomic.Int64
		s := r.service()
		Subscribe(s, "Paid", post)
		Subscribe(s, "Flaky", func(context.Context, *Tx, entry) error {
			calls.Add(1)
			return errors.New("not \xff\x00 yet")
		})
		stop := r.run(s)
		r.emit("1", "Flaky", entry{Amount: 1})
		r.emit("2", "Paid", []byte("not JSON"))
		r.emit("3", "Paid", entry{Amount: 10})
		r.await(balance, 10)
		r.await(deferred+" WHERE failures >= 2", 2)
		stop()
		if tries := r.number("SELECT failures FROM participant_deferred WHERE id = 'Flaky 1'"); tries != calls.Load() || tries > 8 {
			t.Errorf("the handler ran %d times, and %d are on record", calls.Load(), tries)
		}

		mended := r.service()
		Subscribe(mended, "Flaky", post)
		r.run(mended)
		r.await(balance, 11)
		r.want(deferred+" WHERE id = 'Flaky 1'", 0)
		r.want(deferred+" WHERE id = 'Paid 2'", 1)
	})
}

func TestAFailingNotificationIsTriedAgainUnlessItIsUndone(t *testing.T) {
	onBoth(t, func(_ *testing.T, r *rig) {
		stop := r.run(r.service())
		for i, id := range []string{"kept", "undone"} {
			p := r.command(id, "Later", entry{Amount: int64(i + 1)})
			p.ReplyTo = ""
			r.send(p)
		}
		r.await(deferred, 2)
		r.ask(r.undo("u", "undone", entry{Amount: -100}), success, "")
		stop()

		upgraded := r.service()
		Handle(upgraded, "Later", post)
		r.run(upgraded)
		r.await(deferred, 0)
		r.want(balance, 1)
	})
}

func TestEventsGoOutIfAndOnlyIfTheirTransactionCommits(t *testing.T) {
	onBoth(t, func(t *testing.T, r *rig) {
		ctx, s, events := t.Context(), r.service(), r.listen("Said")
		own := func(word string, commit bool) {
			tx, err := r.db.Begin()
			must(t, err)
			defer tx.Rollback()
			must(t, s.Join(tx).Publish(ctx, "Said", word))
			if commit {
				must(t, tx.Commit())
			}
		}
		lent := func(word string, result error) {
			err := s.Transact(ctx, func(ctx context.Context, tx *Tx) error {
				must(t, tx.Publish(ctx, "NobodyListens", nil))
				must(t, tx.Publish(ctx, "Said", word))
				return result
			})
			if !errors.Is(err, result) {
				t.Fatalf("Transact returned %v, want %v", err, result)
			}
		}
		own("before Run", true)
		r.run(s)
		own("rolled back", false)
		lent("failed", errors.New("no"))
		lent("lent", nil)
		own("own", true)
		for _, want := range []string{`"before Run"`, `"lent"`, `"own"`} {
			if d := r.next(events); string(d.Body) != want || d.Type != "Said" || d.MessageId == "" {
				t.Fatalf("got %s %s with id %q, want %s", d.Type, d.Body, d.MessageId, want)
			}
		}
		testenv.Eventually(t, "the outbox is empty", func() bool { return r.number(unsent) == 0 })
	})
}
