package storetest

import (
	"errors"
	"fmt"
	"testing"

	"github.com/sagarun/sagarun/internal/core"
	"github.com/sagarun/sagarun/internal/store"
)

// awkward is text that PostgreSQL cannot hold as it is, and that SQL must not read.
const awkward = "a\x00b\xff 주문 '); -- ? $1 \\ {\"\uFDD000}"

func record(key int64, id string) *store.Record {
	return &store.Record{
		Key: key, ID: id, Name: "order", Revision: "r1", Status: core.Running,
		Version: 1, Created: 100, Updated: 100, State: []byte("state of " + id),
	}
}

func ids(records []store.Record) []string {
	return column(records, func(r store.Record) string { return r.ID })
}

func TestSagasComeBackAsTheyWent(t *testing.T) {
	onEach(t, func(t *site) {
		db := t.open()
		a, b, c := record(-7, "child"), record(1<<62, awkward), record(3, "large")
		a.Root, a.Due, b.Reason, b.State, c.State = b.Key, 500, awkward, []byte(awkward), nil
		db.write(func(tx *store.Tx) {
			for _, r := range []*store.Record{b, a, c} {
				tx.Insert(r)
				tx.AddPiece(r.Key, 1, []byte("one"))
			}
			tx.AddPiece(c.Key, 2, []byte("two"))
		})
		a2, b2, c2 := *a, *b, *c
		a2.Version, a2.Status, a2.Revision, a2.Due = 2, core.Completed, "r2", 0
		b2.Version, b2.Updated, b2.State = 2, 200, []byte("next")
		c2.Version = 2
		db.write(func(tx *store.Tx) {
			t.equal(tx.Take([]int64{b.Key, 99, c.Key, a.Key, b.Key}), []store.Record{*a, *c, *b})
			t.equal(tx.Keys([]string{"child", "none", awkward}), map[string]int64{"child": -7, awkward: b.Key})
			t.equal(tx.Pieces(b, 0), [][]byte{b.State})
			t.equal(tx.Pieces(c, 0), [][]byte{[]byte("one"), []byte("two")})
			t.equal(tx.Pieces(c, 1), [][]byte{[]byte("two")})
			t.equal(tx.Due(499, 10), []int64{})
			t.equal(tx.Due(500, 10), []int64{-7})
			t.equal(tx.Agenda(), store.Agenda{Now: tx.Now(), Timer: 500})
			tx.Replace(b, &b2)
			tx.Replace(a, &a2)
			tx.Replace(c, &c2)
		})
		c3 := c2
		c3.Status, c3.Reason, c3.Due = core.Stuck, "damaged", 900
		db.write(func(tx *store.Tx) { tx.Flag(&c2, &c3) })
		db.read(func(tx *store.Tx) {
			for _, want := range []store.Record{a2, b2, c3} {
				got, _ := tx.Find(want.ID)
				t.equal(got, want)
			}
			t.equal(found(tx.Find("none")), false)
			t.equal(fmt.Sprint(tx.Counts()), "[{{order r1 running} 1} {{order r1 stuck} 1} {{order r2 completed} 1}]")
		})
	})
}

func TestAStaleWriteIsImpossible(t *testing.T) {
	onEach(t, func(t *site) {
		a, b, was := t.open(), t.open(), record(1, "a")
		a.write(func(tx *store.Tx) { tx.Insert(was) })
		advance := func(state string) func(*store.Tx) {
			return func(tx *store.Tx) {
				next := *was
				next.Version, next.State = 2, []byte(state)
				tx.Replace(was, &next)
				tx.AddEntry(1, 2, []byte(`{"input":{"kind":"reply"}}`))
			}
		}
		a.write(advance("first"))
		t.equal(errors.Is(b.try(advance("stale")), store.ErrRetry), true)
		t.equal(errors.Is(b.try(func(tx *store.Tx) { tx.Insert(record(2, "a")) }), store.ErrRetry), true)
		b.write(func(tx *store.Tx) {
			r, _ := tx.Find("a")
			t.equal(string(r.State), "first")
			tx.AddEntry(1, 3, []byte("damaged"))
			t.equal(tx.LastVersion(1), int64(3))
			history := tx.History(1, 1, 10)
			t.equal(history[0].Input.Kind, core.Reply)
			t.fails(history[1].Err, "entry 3")
			t.equal(len(tx.History(1, 1, 1)), 1)
		})
	})
}

func TestListsPageInOrder(t *testing.T) {
	onEach(t, func(t *site) {
		db := t.open()
		db.write(func(tx *store.Tx) {
			for i, id := range []string{"o-b", "o-B", "o-é", "o_a", "o-a", "p"} {
				r := record(int64(i+1), id)
				r.Created, r.Status = core.Instant(100+i/2), core.Statuses[i%2]
				if id == "o-é" {
					r.Name = "refund"
				}
				tx.Insert(r)
			}
		})
		db.read(func(tx *store.Tx) {
			t.equal(ids(tx.List(store.Filter{}, store.Place{}, 3)), []string{"p", "o-a", "o_a"})
			t.equal(ids(tx.List(store.Filter{}, store.Place{Created: 101, Key: 4}, 9)), []string{"o-é", "o-B", "o-b"})
			waiting := store.Filter{Name: "order", Statuses: []core.Status{core.Waiting}}
			t.equal(ids(tx.List(waiting, store.Place{}, 9)), []string{"o-a", "o-b"})
			t.equal(ids(tx.List(store.Filter{Since: 102}, store.Place{}, 9)), []string{"p", "o-a"})

			t.equal(fmt.Sprint(tx.Created(101, 102)), "[{{order  running} 1} {{order  waiting} 0} {{refund  waiting} 1}]")

			page, next := tx.Search(store.Filter{}, "o-", "", 3)
			t.equal(ids(page), []string{"o-B", "o-a", "o-b"})
			page, next = tx.Search(store.Filter{}, "o-", next, 3)
			t.equal([]any{ids(page), next}, []any{[]string{"o-é"}, ""})
			page, _ = tx.Search(waiting, "o", "", 9)
			t.equal(ids(page), []string{"o-a", "o-b"})
		})
	})
}

func TestPruneTakesOnlyWholeEndedFamilies(t *testing.T) {
	onEach(t, func(t *site) {
		db := t.open()
		db.write(func(tx *store.Tx) {
			add := func(key, root int64, id string, status core.Status, updated core.Instant) {
				r := record(key, id)
				r.Root, r.Status, r.Updated = root, status, updated
				tx.Insert(r)
				tx.AddEntry(key, 1, []byte("{}"))
				tx.AddPiece(key, 1, []byte("{}"))
			}
			add(1, 0, "old", core.Completed, 100)
			add(-1, 1, "old-child", core.Compensated, 100)
			add(2, 0, "recent", core.Completed, 900)
			add(3, 0, "running", core.Running, 100)
			add(-3, 3, "running-child", core.Completed, 100)
			add(4, 0, "unsent", core.Compensated, 100)
			tx.Post(outgoing(4, 1), 1)
			add(5, 0, "with-stuck-child", core.Completed, 100)
			add(-5, 5, "stuck-child", core.Stuck, 100)
		})
		db.write(func(tx *store.Tx) {
			t.equal(tx.CountPrunable("other", 500), int64(0))
			t.equal(tx.CountPrunable("", 500), int64(2))
			t.equal(tx.Prune("", 500, 10), 2)
		})
		db.read(func(tx *store.Tx) {
			left, _ := tx.Search(store.Filter{}, "", "", 9)
			t.equal(ids(left), []string{"recent", "running", "running-child", "stuck-child", "unsent", "with-stuck-child"})
			t.equal(tx.Query(`SELECT (SELECT count(*) FROM history), (SELECT count(*) FROM pieces), CAST(sum(n) AS BIGINT) FROM counts`),
				[]store.Row{{int64(6), int64(6), int64(6)}})
		})
	})
}
