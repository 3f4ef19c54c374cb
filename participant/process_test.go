package participant

import (
	"context"
	"encoding/json"
	"fmt"
	"math/rand/v2"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	amqp "github.com/rabbitmq/amqp091-go"

	"github.com/sagarun/sagarun/internal/testenv"
)

// deliver hands commands straight to an instance, as one delivery each.
func (r *rig) deliver(s *Service, commands ...amqp.Publishing) {
	var messages []*message
	for _, p := range commands {
		messages = append(messages, s.read(&amqp.Delivery{
			MessageId: p.MessageId, CorrelationId: p.CorrelationId, Type: p.Type, ReplyTo: p.ReplyTo, Headers: p.Headers, Body: p.Body,
		}, false))
	}
	if err := s.process(r.Context(), messages); err != nil {
		r.Error(err)
	}
}

// The first message is held inside its handler on one instance until the second
// is seen to be waiting for it on another.
func TestRacesBetweenInstancesOnPostgres(t *testing.T) {
	t.Parallel()
	do, undo := entry{Amount: 5}, entry{Amount: -5}
	for _, c := range []struct {
		name          string
		done          bool // the action has been done beforehand
		first, second func(*rig) amqp.Publishing
		entries       int64
	}{
		{"two copies", false,
			func(r *rig) amqp.Publishing { return r.command("a", "", do) },
			func(r *rig) amqp.Publishing { return r.command("a", "Post", do) }, 1},
		{"an action and its undo", false,
			func(r *rig) amqp.Publishing { return r.command("a", "", do) },
			func(r *rig) amqp.Publishing { return r.undo("u", "a", undo) }, 2},
		{"a refused action and its undo", false,
			func(r *rig) amqp.Publishing { return r.command("a", "", entry{Then: "refuse"}) },
			func(r *rig) amqp.Publishing { return r.undo("u", "a", undo) }, 0},
		{"two tries at an undo", true,
			func(r *rig) amqp.Publishing { return r.undo("u1", "a", undo) },
			func(r *rig) amqp.Publishing { return r.undo("u2", "a", undo) }, 2},
	} {
		for _, level := range []string{"read%20committed", "serializable"} {
			t.Run(c.name+"/"+level, func(t *testing.T) {
				r := newRig(t, open(t, "pgx", testenv.Postgres(t)+"&default_transaction_isolation="+level))
				one, other := r.service(), r.service()
				holder, release := make(chan int, 1), make(chan struct{})
				Handle(one, "Hold", func(ctx context.Context, tx *Tx, e entry) error {
					var pid int
					if err := tx.QueryRowContext(ctx, "SELECT pg_backend_pid()").Scan(&pid); err != nil {
						return err
					}
					select {
					case holder <- pid:
					default:
					}
					<-release
					return post(ctx, tx, e)
				})
				if c.done {
					r.deliver(one, r.command("a", "Post", do))
				}
				first := c.first(r)
				first.Type = "Hold"
				var both sync.WaitGroup
				both.Go(func() { r.deliver(one, first) })
				pid := <-holder
				both.Go(func() { r.deliver(other, c.second(r)) })
				r.await(fmt.Sprintf("SELECT count(*) FROM pg_stat_activity WHERE %d = ANY (pg_blocking_pids(pid))", pid), 1)
				close(release)
				both.Wait()
				r.want(entries, c.entries)
				r.want("SELECT count(*) FROM participant_inbox WHERE outcome = 'retry'", 0)
			})
		}
	}
}

func TestShuffledCopiesAcrossThreeInstances(t *testing.T) {
	onBoth(t, func(t *testing.T, r *rig) {
		for range 3 {
			r.run(r.service())
		}
		const accounts = 60 // the odd ones are undone
		var all []amqp.Publishing
		for i := range int64(accounts) {
			action := r.command(fmt.Sprint("a", i), "Post", entry{i, 5, "reply"})
			mine := []amqp.Publishing{action, action, action}
			if i%2 == 1 {
				undo := r.undo(fmt.Sprint("u", i), action.MessageId, entry{i, -5, ""})
				mine = append(mine, undo, undo, r.undo(fmt.Sprint("v", i), action.MessageId, entry{i, -5, ""}))
			}
			rand.New(rand.NewPCG(1, uint64(i))).Shuffle(len(mine), func(a, b int) { mine[a], mine[b] = mine[b], mine[a] })
			all = append(all, mine...)
		}
		for _, p := range all {
			r.send(p)
		}
		answers := map[string]string{}
		for replies := map[string]bool{}; len(replies) < len(all); {
			d := r.next(r.replies)
			replies[d.MessageId] = true
			answer := fmt.Sprint(d.Headers["saga-outcome"], d.Type, string(d.Body))
			if earlier, ok := answers[d.CorrelationId]; ok && earlier != answer {
				t.Errorf("%s got two answers: %s and %s", d.CorrelationId, earlier, answer)
			}
			answers[d.CorrelationId] = answer
		}
		r.want(entries+" WHERE account % 2 = 0", accounts/2)
		r.want("SELECT count(*) FROM (SELECT account FROM ledger GROUP BY account HAVING sum(amount) <> 5 * (1 - account % 2)) wrong", 0)
	})
}

func TestAHandlerThatSpoilsItsTransactionHarmsNoOther(t *testing.T) {
	onBoth(t, func(_ *testing.T, r *rig) {
		r.exec("CREATE TABLE parents (id INTEGER PRIMARY KEY)")
		r.exec("CREATE TABLE children (parent INTEGER REFERENCES parents DEFERRABLE INITIALLY DEFERRED)")
		s := r.service()
		Handle(s, "SQL", func(ctx context.Context, tx *Tx, statement string) error {
			_, err := tx.ExecContext(ctx, statement)
			return err
		})
		r.deliver(s,
			r.command("1", "Post", entry{Amount: 1}),
			r.command("2", "SQL", "INSERT INTO children VALUES (1)"),
			r.command("3", "Post", entry{Amount: 10, Then: "panic"}),
			r.command("4", "SQL", "ROLLBACK"),
			r.command("5", "Post", entry{Amount: 100}),
		)
		r.want(balance, 101)
		r.want("SELECT count(*) FROM children", 0)
		r.want("SELECT count(*) FROM participant_inbox WHERE outcome = 'retry' AND id IN ('2', '3', '4')", 3)
		r.want(unsent+" WHERE is_reply", 5)
	})
}

func TestAHandlerThatRunsTooLongIsStopped(t *testing.T) {
	onBoth(t, func(_ *testing.T, r *rig) {
		r.config.Timeout = 20 * time.Millisecond
		s := r.service()
		Handle(s, "Spin", func(ctx context.Context, tx *Tx, _ json.RawMessage) error {
			_, err := tx.ExecContext(ctx, `WITH RECURSIVE n (i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < 2000000000)
				INSERT INTO ledger SELECT 1, count(*) FROM n`)
			return err
		})
		r.run(s)
		r.ask(r.command("1", "Spin", nil), retry, "InternalError")
		r.want(entries, 0)
	})
}

func TestADeadlockIsNotTheSagasProblem(t *testing.T) {
	t.Parallel()
	r := newRig(t, openDB(t, "postgres"))
	r.exec("INSERT INTO ledger VALUES (0, 0), (1, 0)")
	s := r.service()
	var calls atomic.Int32
	var halfway, both sync.WaitGroup
	halfway.Add(2)
	Handle(s, "Both", func(ctx context.Context, tx *Tx, first int64) error {
		const add = "UPDATE ledger SET amount = amount + 1 WHERE account = $1"
		if _, err := tx.ExecContext(ctx, add, first); err != nil {
			return err
		}
		if calls.Add(1) <= 2 {
			halfway.Done()
			halfway.Wait()
		}
		_, err := tx.ExecContext(ctx, add, 1-first)
		return err
	})
	for first := range 2 {
		both.Go(func() { r.deliver(s, r.command(fmt.Sprint(first), "Both", first)) })
	}
	both.Wait()
	r.want(balance, 4)
	if calls.Load() < 3 {
		t.Error("there was no deadlock")
	}
}

func BenchmarkCommands(b *testing.B) {
	for _, kind := range []string{"sqlite", "postgres"} {
		b.Run(kind, func(b *testing.B) {
			r := newRig(b, openDB(b, kind))
			s := r.service()
			Handle(s, "Insert", func(ctx context.Context, tx *Tx, e entry) error {
				_, err := tx.ExecContext(ctx, "INSERT INTO ledger VALUES ($1, $2)", e.Account, e.Amount)
				return err
			})
			r.run(s)
			const inFlight = 256
			b.ResetTimer()
			for i := range b.N + inFlight {
				if i < b.N {
					p := r.command(fmt.Sprint(i), "Insert", entry{})
					p.DeliveryMode = amqp.Persistent
					r.send(p)
				}
				if i >= inFlight {
					r.next(r.replies)
				}
			}
			b.ReportMetric(float64(b.N)/b.Elapsed().Seconds(), "commands/s")
		})
	}
}
