package batch_test

import (
	"errors"
	"slices"
	"strings"
	"testing"

	"github.com/sagarun/sagarun/internal/batch"
	"github.com/sagarun/sagarun/internal/core"
	"github.com/sagarun/sagarun/internal/store"
	"github.com/sagarun/sagarun/internal/wire"
)

const locking = `saga: s
locks: ["${input[0]}", "${input[1]}"]
defaults: {recovery: {attempts: 1}}
steps:
  - {name: work, send: a.Work, compensate: {send: a.Undo}}
---
saga: impatient
locks: [x]
on_locked: fail
steps:
  - {name: work, send: a.Work, compensate: none}
---
saga: parent
locks: [x]
steps:
  - {name: child, call: s, with: "${input}"}
  - {name: last, send: a.Last, compensate: none}`

func abort(id string) *batch.Request {
	return &batch.Request{SagaID: id, Input: core.Input{Kind: core.Abort}}
}

func (r *rig) holds(lock, holder string, waiters ...string) {
	r.Helper()
	r.view(func(tx *store.Tx) {
		locks := tx.Locks("", 10)
		i := slices.IndexFunc(locks, func(l store.Lock) bool { return l.Name == lock })
		if i < 0 || locks[i].Holder != holder || !slices.Equal(locks[i].Waiters, waiters) {
			r.Fatalf("the locks are %+v; want %s held by %q before %q", locks, lock, holder, waiters)
		}
	})
}

func TestALockPassesOnInOrderAfterEachEnding(t *testing.T) {
	r := newRig(t, locking)
	for _, id := range []string{"1", "2", "3", "4", "5"} {
		r.start("s", id, `["x","x"]`)
	}
	r.is(core.Waiting, "2", "3", "4", "5")
	r.holds("x", "1", "2", "3", "4", "5")
	r.answer("Work", wire.Success)
	r.holds("x", "2", "3", "4", "5")
	r.answer("Work", wire.Failure)
	r.must(abort("4"))
	r.is(core.Compensated, "2", "4")
	r.holds("x", "3", "5")

	r.take("Work")
	r.must(abort("3"))
	r.answer("Undo", wire.Failure)
	r.is(core.Stuck, "3")
	r.holds("x", "3", "5")
	r.must(&batch.Request{SagaID: "3", Input: core.Input{Kind: core.Resolve, Outcome: wire.Success}})
	r.answer("Work", wire.Success)
	r.is(core.Completed, "1", "5")
	r.rows("locks", 0)
}

func TestOppositeOrdersDoNotDeadlock(t *testing.T) {
	r := newRig(t, locking)
	r.start("s", "holder", `["x","x"]`)
	r.start("s", "xy", `["x","y"]`)
	r.start("s", "yx", `["y","x"]`)
	r.start("s", "y", `["y","y"]`)
	for _, id := range []string{"holder", "xy", "yx", "y"} {
		r.is(core.Running, id)
		r.answer("Work", wire.Success)
	}
	r.rows("locks", 0)
}

func TestOnLockedFailNamesTheHolder(t *testing.T) {
	r := newRig(t, locking)
	r.start("s", "holder", `["x","x"]`)
	if err := r.request(r.startRequest("impatient", "i", `{}`)); !errors.Is(err, batch.ErrConflict) || !strings.Contains(err.Error(), "held by saga holder") {
		t.Errorf("got %v", err)
	}
	r.rows("sagas", 1)
	r.holds("x", "holder")
}

func TestAChildSharesItsFamilysLocksAndNeverWaits(t *testing.T) {
	r := newRig(t, locking)
	r.start("parent", "p", `["x","y"]`)
	r.answer("Work", wire.Success)
	r.start("s", "stranger", `["y","y"]`)
	r.holds("y", "p", "stranger")
	r.answer("Last", wire.Success)
	r.take("Work")

	r.start("parent", "q", `["x","y"]`)
	if r.is(core.Compensated, "q"); !strings.Contains(r.row("q").Reason, "y is held by saga stranger") {
		t.Errorf("the reason is %q", r.row("q").Reason)
	}
	r.rows("locks", 1)
}
