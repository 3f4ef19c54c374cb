package faults

import (
	"database/sql"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"testing"
	"time"

	"github.com/sagarun/sagarun/adapters/sqlite"
	"github.com/sagarun/sagarun/internal/storecopy"
	"github.com/sagarun/sagarun/internal/testenv"
	"github.com/sagarun/sagarun/runtime"
	"github.com/sagarun/sagarun/spec"
)

// backUpReminders starts sagas that sleep, with no engine running to wake them,
// and returns a backup of the store.
func (r *run) backUpReminders(count int) (backup string) {
	var starts []runtime.Start
	for i := range count {
		o := order{ID: fmt.Sprint("reminder-", i), reminder: true}
		starts = append(starts, runtime.Start{Saga: "reminder", ID: o.ID, Input: fmt.Appendf(nil, `{"id": %q}`, o.ID)})
		r.orders = append(r.orders, o)
	}
	specs, err := spec.Load(r.specs)
	must(r.t, err)
	store, err := sqlite.Open(r.t.Context(), r.store)
	must(r.t, err)
	defer store.Close()
	engine, err := runtime.New(runtime.Config{Store: store, Specs: specs})
	must(r.t, err)
	started, err := engine.StartAll(r.t.Context(), starts)
	must(r.t, err)
	for _, s := range started {
		must(r.t, s.Err)
	}
	r.accepted.Add(int64(count))

	backup = filepath.Join(r.t.TempDir(), "backup.db")
	_, err = storecopy.Backup(r.t.Context(), store, r.store, backup)
	must(r.t, err)
	return backup
}

func (r *run) inStore(fn func(*sql.DB) error) {
	db, err := sql.Open("sqlite", r.store+"?_pragma=busy_timeout(60000)")
	must(r.t, err)
	must(r.t, errors.Join(fn(db), db.Close()))
}

func TestBackupRestoredWithOverdueTimers(t *testing.T) {
	t.Parallel()
	timers := pick(600, 10_000)
	r := newRun(t, setup{store: sqliteStore(t)})
	backup := r.backUpReminders(timers)
	time.Sleep(time.Second)

	// The store lives on for a while, so the backup will repeat some of its work.
	n := r.serve(r.store, r.broker)
	r.awaitEnded(int64(timers / 10))
	r.strike(t.Context(), func() {
		n.kill()
		for _, suffix := range []string{"", "-wal", "-shm"} {
			must(t, os.RemoveAll(r.store+suffix))
		}
		must(t, os.Rename(backup, r.store))

		// The kitchen is held, so no reminder can end before this order gets through.
		n.start()
		first := order{ID: "ahead-of-the-timers"}
		r.orders = append(r.orders, first)
		testenv.Eventually(t, "a new start to be stored", func() bool { return r.offer(first) })
		testenv.Eventually(t, "its first command", func() bool {
			return r.shop.databases["stock"].QueryRow(`SELECT at FROM effects`).Scan(new(int)) == nil
		})
	}, 0)
	r.endure(timers / 10)
	r.pass()

	// A participant would hide a timer that fired twice, so the history is asked too.
	var sagas, firings int
	r.inStore(func(db *sql.DB) error {
		return db.QueryRow(`SELECT count(DISTINCT saga), count(*) FROM history, json_each(CAST(entry AS TEXT), '$.history')
		WHERE value ->> 'type' = 'woke'`).Scan(&sagas, &firings)
	})
	if sagas != timers || firings != timers {
		t.Errorf("%d timers fired %d times, of %d", sagas, firings, timers)
	}
}
