package storetest

import (
	"context"
	"errors"
	"io/fs"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/sagarun/sagarun/internal/store"
	"github.com/sagarun/sagarun/internal/testenv"
)

func TestNodesThatStartTogetherMakeOneStore(t *testing.T) {
	onEach(t, func(t *site) {
		ids := make([]store.Identity, 5)
		var nodes sync.WaitGroup
		for i := range ids {
			nodes.Go(func() {
				db, err := t.real(t.Context(), t.where)
				if err == nil {
					ids[i], err = db.Identity(), db.Close()
				}
				t.equal(err, nil)
			})
		}
		nodes.Wait()
		db := t.open()
		for _, id := range ids {
			t.equal(id, db.Identity())
		}
		db.read(func(tx *store.Tx) {
			t.equal(tx.Query(`SELECT count(*) FROM `+store.MigrationsTable+` WHERE version_id = 1`), []store.Row{{int64(1)}})
		})
	})
}

func TestAStoreKeepsItsKindAndItsContent(t *testing.T) {
	onEach(t, func(t *site) {
		_, err := t.existing(t.Context(), t.where)
		t.equal(errors.Is(err, fs.ErrNotExist), true)

		first := t.open()
		first.write(func(tx *store.Tx) { tx.Insert(record(1, "kept")) })
		t.must(first.Close())
		t.fails(first.try(func(*store.Tx) {}), "the store is closed")

		_, err = t.sandbox(t.Context(), t.where)
		t.fails(err, "holds real sagas")
		again := t.open()
		t.equal(again.Identity(), first.Identity())
		again.read(func(tx *store.Tx) { t.equal(tx.IDOf(1), "kept") })
	})
}

func TestASandboxStoreNeverRunsForReal(t *testing.T) {
	onEach(t, func(t *site) {
		for _, open := range []opener{t.sandbox, t.existing} {
			db, err := open(t.Context(), t.where)
			t.must(err)
			t.equal(db.Identity().Sandbox, true)
			t.must(db.Close())
		}
		_, err := t.real(t.Context(), t.where)
		t.fails(err, "made by the sandbox")
	})
}

func TestANewerFormatIsRefused(t *testing.T) {
	onEach(t, func(t *site) {
		t.open().write(func(tx *store.Tx) {
			tx.Exec(`INSERT INTO ` + store.MigrationsTable + ` (version_id, is_applied) VALUES (999, true)`)
		})
		for _, open := range []opener{t.real, t.existing} {
			_, err := open(t.Context(), t.where)
			t.fails(err, "a newer sagarun wrote it (format 999")
		}
	})
}

func TestAFailedTransactionLeavesNothing(t *testing.T) {
	onEach(t, func(t *site) {
		db, refusal := t.open(), errors.New("no")
		insert := func(tx *store.Tx) {
			tx.Insert(record(1, "a"))
			t.equal(tx.IDOf(1), "a")
		}
		t.equal(store.Update(t.Context(), db, func(tx *store.Tx) error {
			insert(tx)
			return refusal
		}), refusal)

		t.fails(db.try(func(tx *store.Tx) {
			insert(tx)
			tx.Query(`SELECT 1 FROM nowhere`)
			t.equal(tx.IDOf(1), "")
			t.fails(tx.Err(), "nowhere")
		}), "nowhere")

		func() {
			defer func() { t.equal(recover(), "boom") }()
			db.write(func(tx *store.Tx) {
				insert(tx)
				panic("boom")
			})
		}()

		t.fails(store.View(t.Context(), db, func(tx *store.Tx) error {
			tx.Insert(record(1, "a"))
			return nil
		}), "only")
		db.write(insert)
	})
}

func TestAReadSeesOneMoment(t *testing.T) {
	onEach(t, func(t *site) {
		db := t.open()
		db.read(func(tx *store.Tx) {
			t.equal(tx.IDOf(1), "")
			db.write(func(tx *store.Tx) { tx.Insert(record(1, "later")) })
			t.equal(tx.IDOf(1), "")
			t.equal(time.Since(tx.Now().Time()).Abs() < testenv.Patience, true)
		})
	})
}

func TestOthersNoticeAWrite(t *testing.T) {
	onEach(t, func(t *site) {
		a, b := t.open(), t.open()
		var before uint64
		a.write(func(tx *store.Tx) { before = tx.Epoch() })

		var seen atomic.Bool
		ctx, cancel := context.WithCancel(t.Context())
		var watching sync.WaitGroup
		defer watching.Wait()
		defer cancel()
		watching.Go(func() {
			a.Watch(ctx, func() {
				_ = store.View(ctx, a, func(tx *store.Tx) error { // it fails only as the test ends
					seen.Store(tx.IDOf(1) != "")
					return nil
				})
			})
		})
		time.Sleep(1500 * time.Millisecond) // so that SQLite's watcher has stopped polling
		b.write(func(tx *store.Tx) {
			tx.Insert(record(1, "a"))
			tx.Announce()
		})
		testenv.Eventually(t, "the watcher to see the saga", seen.Load)
		a.write(func(tx *store.Tx) { t.equal(tx.Epoch() != before, true) })
	})
}
