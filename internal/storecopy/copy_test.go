package storecopy

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"
	"testing/fstest"
	"time"

	"github.com/sagarun/sagarun/adapters/postgres"
	"github.com/sagarun/sagarun/adapters/sqlite"
	"github.com/sagarun/sagarun/internal/batch"
	"github.com/sagarun/sagarun/internal/core"
	"github.com/sagarun/sagarun/internal/model"
	"github.com/sagarun/sagarun/internal/store"
	"github.com/sagarun/sagarun/internal/testenv"
	"github.com/sagarun/sagarun/internal/wire"
	"github.com/sagarun/sagarun/spec"
)

const order = `
version: 1
saga: order
participants: {p: {channel: p}}
events: {Paid: {}}
locks: ['customer/${input.customer}']
steps:
  - {name: reserve, send: p.Reserve, timeout: 1h, compensate: none}
  - {name: paid, wait: Paid, match: {order: '${saga.id}'}}
  - {name: ship, send: p.Ship, compensate: none}
`

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func wantError(t *testing.T, err error, text string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), text) {
		t.Fatalf("got the error %v, want one with %q", err, text)
	}
}

func write(t *testing.T, db store.DB, fn func(*store.Tx)) {
	t.Helper()
	must(t, store.Update(t.Context(), db, func(tx *store.Tx) error {
		fn(tx)
		return nil
	}))
}

func processor(db store.DB) *batch.Processor {
	return batch.New(batch.Config{
		DB: db, Library: &batch.Library{}, SizeLimit: core.DefaultSizeLimit, KeepEvents: time.Hour, Random: rand.NewPCG(1, 2),
	})
}

func commit(t *testing.T, p *batch.Processor, w batch.Work) []store.Outgoing {
	t.Helper()
	result, err := p.Commit(t.Context(), &w)
	must(t, err)
	return result.Publish
}

func answered(sent []store.Outgoing) batch.Work {
	w := batch.Work{Room: 100}
	for _, o := range sent {
		w.Published = append(w.Published, batch.Published{Outgoing: o})
		w.Deliveries = append(w.Deliveries, wire.Delivery{CorrelationID: o.Message.ID, Outcome: wire.Success})
	}
	return w
}

func paid(orders ...int) (w batch.Work) {
	for _, n := range orders {
		w.Deliveries = append(w.Deliveries, wire.Delivery{
			Event: true, ID: fmt.Sprint(n), Exchange: "sagarun.events", RoutingKey: "Paid", Body: fmt.Appendf(nil, `{"order":"o-%d"}`, n),
		})
	}
	return w
}

const orders = 8

// busyStore returns a closed store with something in every table, and the
// commands that are out with participants.
func busyStore(t *testing.T) (path string, out []store.Outgoing) {
	specs, err := spec.LoadFS(fstest.MapFS{"order.yaml": {Data: []byte(order)}})
	must(t, err)
	def, err := specs.Definition("order")
	must(t, err)
	path = filepath.Join(t.TempDir(), "sagas #1?.db")
	db, err := sqlite.Open(t.Context(), path)
	must(t, err)
	defer db.Close()
	p := processor(db)
	p.SetCatalog(batch.Catalog{Origin: "here", Definitions: []*model.Definition{def}})
	_, err = p.Offer(t.Context())
	must(t, err)

	w := batch.Work{Room: 4}
	for i := range orders {
		input := map[string]any{"customer": fmt.Sprint(i % 6), "note": strings.Repeat("주", i*20_000)}
		start, err := batch.Admit(def, fmt.Sprint("o-", i), input, core.DefaultSizeLimit)
		must(t, err)
		w.Requests = append(w.Requests, &batch.Request{SagaID: fmt.Sprint("o-", i), Start: start})
	}
	out = commit(t, p, w)
	commit(t, p, answered(out[:3]))
	commit(t, p, paid(0, 7))
	commit(t, p, answered(commit(t, p, batch.Work{Letters: true, Room: 1})))
	commit(t, p, paid(1))
	write(t, db, func(tx *store.Tx) {
		tx.Park(wire.Delivery{}, "empty")
		tx.Park(wire.Delivery{Body: []byte("\x00\xff")}, "a\x00b\xff")
		tx.Park(wire.Delivery{}, "dropped")
		tx.DropParked(3)
	})
	return path, out[3:]
}

// dump prints every row of every table.
func dump(t *testing.T, db store.DB, tables []string) (rows []string) {
	write(t, db, func(tx *store.Tx) {
		for _, table := range tables {
			all := tx.Query(`SELECT * FROM ` + table)
			if len(all) == 0 {
				t.Errorf("nothing in %s is tested", table)
			}
			for _, r := range all {
				rows = append(rows, fmt.Sprintf("%s %x", table, r))
			}
		}
	})
	slices.Sort(rows)
	return rows
}

func openTarget(t *testing.T, url string) *postgres.Store {
	db, err := postgres.Open(t.Context(), url)
	must(t, err)
	t.Cleanup(func() { must(t, db.Close()) })
	return db
}

func TestCopiedSagasRunToTheirEnd(t *testing.T) {
	t.Parallel()
	path, out := busyStore(t)
	url := testenv.Postgres(t)
	from, err := sqlite.Open(t.Context(), path)
	must(t, err)
	var tables []string
	write(t, openTarget(t, url), func(tx *store.Tx) {
		for _, r := range tx.Query(`SELECT tablename FROM pg_tables WHERE schemaname = current_schema() AND tablename <> ?`, store.MigrationsTable) {
			tables = append(tables, r.Text(0))
		}
	})
	before := dump(t, from, tables)
	must(t, from.Close())

	result, err := Copy(t.Context(), path, url)
	must(t, err)
	to := openTarget(t, url)
	if want := (Result{StoreID: from.Identity().ID, To: to.String(), Sagas: orders, Unfinished: orders - 1}); *result != want {
		t.Errorf("got %+v, want %+v", result, want)
	}
	if !reflect.DeepEqual(dump(t, to, tables), before) {
		t.Error("the copy differs")
	}

	p := processor(to) // with no spec files
	commit(t, p, paid(2, 3, 4, 5, 6))
	for range 10 {
		w := answered(out)
		w.Letters, w.Claim = true, true
		out = commit(t, p, w)
	}
	write(t, to, func(tx *store.Tx) {
		if counts := tx.Counts(); len(counts) != 1 || counts[0].Status != core.Completed || counts[0].N != orders {
			t.Errorf("the sagas are %v", counts)
		}
		if tx.Park(wire.Delivery{}, "next"); tx.ListParked(0, 1)[0].N != 4 {
			t.Error("a parked message's number was used again")
		}
	})
}

func TestTheTwoStoresNeverBothRun(t *testing.T) {
	t.Parallel()
	path, _ := busyStore(t)
	url := testenv.Postgres(t)
	forgotten, err := sqlite.Open(t.Context(), path)
	must(t, err)
	_, err = Copy(t.Context(), path, url)
	wantError(t, err, "is in use; stop sagarun serve")
	must(t, forgotten.Close())

	early := openTarget(t, url)
	_, err = Copy(t.Context(), path, url)
	must(t, err)
	wantError(t, early.Write(t.Context(), func(store.Conn) error { return nil }), "restart this process")
	_, err = sqlite.Open(t.Context(), path)
	wantError(t, err, "has moved it to "+early.String())
	_, err = Copy(t.Context(), path, testenv.Postgres(t))
	wantError(t, err, "a second copy")

	again, err := Copy(t.Context(), path, url)
	if must(t, err); !again.Already || again.Sagas != orders {
		t.Errorf("copying again gave %+v", again)
	}
	other, _ := busyStore(t)
	_, err = Copy(t.Context(), other, url)
	wantError(t, err, "is not empty")
}

func TestAFailedCopyChangesNeitherStore(t *testing.T) {
	t.Parallel()
	path, _ := busyStore(t)
	url := testenv.Postgres(t)
	to := openTarget(t, url)
	for _, when := range []string{"", "DEFERRABLE INITIALLY DEFERRED"} { // halfway, and at the commit
		write(t, to, func(tx *store.Tx) { tx.Exec(`ALTER TABLE sagas ADD CONSTRAINT trap UNIQUE (name) ` + when) })
		_, err := Copy(t.Context(), path, url)
		wantError(t, err, "nothing was copied")
		write(t, to, func(tx *store.Tx) {
			if tx.Exec(`ALTER TABLE sagas DROP CONSTRAINT trap`); len(tx.Query(`SELECT saga FROM history`)) > 0 {
				t.Error("rows were left behind")
			}
		})
		from, err := sqlite.Open(t.Context(), path)
		must(t, err)
		must(t, from.Close())
	}
	cancelled, cancel := context.WithCancel(t.Context())
	cancel()
	if _, err := Copy(cancelled, path, url); !errors.Is(err, context.Canceled) {
		t.Errorf("interrupted: %v", err)
	}
	_, err := Copy(t.Context(), path+"-typo", url)
	wantError(t, err, "there is no SQLite store")
}

func TestACrashBeforeTheCommitIsMendedByCopyingAgain(t *testing.T) {
	t.Parallel()
	path, _ := busyStore(t)
	url := testenv.Postgres(t)
	from, err := openSource(t.Context(), path)
	must(t, err)
	must(t, from.setID(t.Context(), (&store.Moved{ID: from.id, To: openTarget(t, url).String()}).Mark()))
	must(t, from.db.Close())

	result, err := Copy(t.Context(), path, url)
	if must(t, err); result.Already || result.Sagas != orders || openTarget(t, url).Identity().ID != from.id {
		t.Errorf("got %+v", result)
	}
}
