package storetest

import (
	"context"
	"fmt"
	"testing"

	"github.com/sagarun/sagarun/internal/batch"
	"github.com/sagarun/sagarun/internal/core"
	"github.com/sagarun/sagarun/internal/store"
)

func fiveCommands(more string) string {
	return saga("order", "defaults: {timeout: 30s}\n"+more, "A", "B", "C", "D", "E")
}

const ownLock = "locks: ['order/${input.n}']"

// BenchmarkProcessor runs five-command sagas with no broker. One op is one saga.
func BenchmarkProcessor(b *testing.B) {
	for _, backend := range backends {
		for _, c := range []struct {
			name, more string
			batch      int
		}{{"alone", "", 1}, {"batch=16", "", 16}, {"batch=128", "", 128}, {"batch=128,locks", ownLock, 128}} {
			b.Run(backend.name+"/"+c.name, func(b *testing.B) {
				t := newSite(b, backend)
				n := t.node(fiveCommands(c.more))
				b.ResetTimer()
				for done := 0; done < b.N; done += c.batch {
					n.finish(n.commit(batch.Work{Requests: n.starts(done, min(c.batch, b.N-done))}).Publish)
				}
				b.StopTimer()
				b.ReportMetric(float64(b.N)/b.Elapsed().Seconds(), "sagas/s")
				t.equal(n.statuses(), tally{core.Completed: int64(b.N)})
			})
		}
	}
}

// metered counts the pages of its own schema that each write looks at.
type metered struct {
	store.DB
	pages map[string]int64
}

func (m metered) Write(ctx context.Context, fn func(store.Conn) error) error {
	return m.DB.Write(ctx, func(c store.Conn) error {
		add := func(sign int64) {
			for _, r := range c.Query(`SELECT relname, pg_stat_get_xact_blocks_fetched(oid) FROM pg_class
				WHERE relnamespace = CAST(current_schema() AS regnamespace)`) {
				m.pages[r.Text(0)] += sign * r.Int(1)
			}
		}
		add(-1)
		defer add(1)
		return fn(c)
	})
}

func TestPlansMadeForSmallTablesSuitFullOnes(test *testing.T) {
	test.Parallel()
	t := newSite(test, onPostgres)
	n := t.node(fiveCommands(ownLock))
	fill := func(tx *store.Tx, from, to int64) {
		const many = ` FROM generate_series(CAST(? AS BIGINT), ?) AS i`
		tx.Exec(`INSERT INTO sagas SELECT i + 1, NULL, i, 'order', 'r', 'running', '', 1, i, i, 9e18, ''`+many, from, to)
		tx.Exec(`INSERT INTO outbox SELECT 1, i, 0, 9e18 + i, 0, '', ''`+many, from, to)
		tx.Exec(`INSERT INTO letters SELECT -i, i, 9e18, ''`+many, from, to)
		tx.Exec(`INSERT INTO locks SELECT i, 0, i`+many, from, to)
	}
	n.write(func(tx *store.Tx) {
		fill(tx, 1, 1)
		for _, table := range []string{"sagas", "history", "outbox", "letters", "locks"} {
			tx.Exec(fmt.Sprintf(`ALTER TABLE %s SET (autovacuum_enabled = false)`, table))
			tx.Exec(`ANALYZE ` + table)
		}
	})
	next := 0
	measure := func() map[string]int64 {
		m := metered{n.handle, map[string]int64{}}
		n.DB = m
		for _, size := range []int{1, 3} {
			n.finish(n.commit(batch.Work{Requests: n.starts(next, size), Claim: true, Timers: 1}).Publish)
			next += size
			n.write(func(tx *store.Tx) {
				for range size {
					tx.Mail(&core.Letter{To: 1})
				}
				tx.ChangeOutbox([]store.OutboxChange{{OutboxKey: store.OutboxKey{Saga: 1, Seq: -1}}, {OutboxKey: store.OutboxKey{Saga: 1, Seq: 1e6}}})
			})
			n.commit(batch.Work{Letters: true})
		}
		return m.pages
	}
	small := measure()
	n.write(func(tx *store.Tx) { fill(tx, 2, 50_000) })
	// The indexes are now a level or two deeper, but one scan of any is 130 pages or more.
	for relation, pages := range measure() {
		if pages > 3*small[relation]+50 {
			t.Errorf("%s: %d pages were read, and %d when it was small", relation, pages, small[relation])
		}
	}
	t.equal(small["sagas_pkey"] > 0, true)
}
