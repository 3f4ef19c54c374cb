package simulate

import (
	"maps"
	"slices"

	"github.com/sagarun/sagarun/internal/core"
	"github.com/sagarun/sagarun/internal/model"
)

// audit compares the settled store with the participants' books.
type audit struct {
	*world
	sagas []stored
	byID  map[string]stored
	// children holds the sagas that each call started, compensations apart.
	children map[stepID][]stored
}

func (w *world) audit() {
	a := &audit{world: w, sagas: w.load(`true`), byID: map[string]stored{}, children: map[stepID][]stored{}}
	for _, s := range a.sagas {
		if a.byID[s.ID] = s; s.state.Parent != nil && s.Name != "mend" {
			a.children[callOf(s)] = append(a.children[callOf(s)], s)
		}
		w.Seen["saga "+string(s.Status)]++
	}
	if a.checkSettled(); w.failure != nil {
		return
	}
	for _, s := range a.sagas {
		a.checkPivot(s)
		for _, path := range slices.Sorted(maps.Keys(s.state.Nodes)) {
			if step := w.stepOf(s.Name, path); step != nil && len(step.Steps) == 0 && s.Name != "mend" {
				a.checkStep(s, path, step)
			}
		}
	}
	a.checkOrder()
	a.checkExclusion()
	a.checkReplay()
}

// checkReplay is sagarun verify: each history must give the state that is stored.
func (a *audit) checkReplay() {
	a.verifier.DB = a.nodes[0].db
	if err := a.verifier.All(a.ctx, func() {}); err != nil || len(a.verifier.Mismatches) > 0 {
		a.fail(checkStore, "%v, %+v", err, a.verifier.Mismatches)
	}
	a.verifier.Mismatches = nil
}

// callOf returns the step that started a child.
func callOf(child stored) stepID {
	input := child.state.Input.(object)
	return stepID{input["saga"].(string), input["path"].(string)}
}

func (a *audit) checkSettled() {
	if n := a.count("locks WHERE saga IN (SELECT key FROM sagas WHERE status IN ('completed', 'compensated'))"); n > 0 {
		a.fail(checkLocks, "sagas that have ended still have %d locks", n)
	}
	for _, s := range a.sagas {
		if !s.Status.Ended() {
			_, awaited := core.Describe(a.specs.byName[s.Name], s.state)
			a.fail(checkSettles, "saga %s is %s for ever, awaiting %+v", s.ID, s.Status, awaited)
		}
	}
	for _, id := range a.clients.promised {
		if a.byID[id].state == nil {
			a.fail(checkSettles, "saga %s was started, and is not in the store", id)
		}
	}
	for _, table := range []string{"locks", "outbox", "letters", "waits", "parked"} {
		if n := a.count(table); n > 0 {
			a.fail(checkSettles, "%d rows are left in %s", n, table)
		}
	}
	for _, lock := range slices.Sorted(maps.Keys(a.books.remoteLocks)) {
		if n := len(a.books.remoteLocks[lock]); n != 1 {
			a.fail(checkLocks, "the Eventuate lock %s had %d unlocks", lock, n)
		}
	}
}

func (a *audit) count(from string) (n int64) {
	for _, r := range a.conn.Query("SELECT count(*) FROM " + from) {
		n = r.Int(0)
	}
	return n
}

// tookEffect goes by the books, and by the state only for steps that leave no
// trace elsewhere.
func (a *audit) tookEffect(s stored, path string, step *model.Step) bool {
	id := stepID{s.ID, path}
	switch step.Kind {
	case model.Send, model.Notify, model.Publish:
		return a.books.entry(id).done != 0
	case model.Call:
		completed := slices.DeleteFunc(slices.Clone(a.children[id]), func(child stored) bool { return child.Status != core.Completed })
		if len(completed) > 1 {
			a.fail(checkOnce, "%s has %d completed children", id, len(completed))
		}
		return len(completed) > 0
	}
	status := s.state.Nodes[path].Status
	return status == core.Completed || status == core.Compensated
}

func (a *audit) checkPivot(s stored) {
	pivot := a.specs.byName[s.Name].Pivot
	if pivot != nil && s.Name != "mend" && a.tookEffect(s, pivot.Name, pivot) && s.Status != core.Completed {
		a.fail(checkPivot, "the pivot of saga %s took effect, and it ended %s", s.ID, s.Status)
	}
}

func (a *audit) checkStep(s stored, path string, step *model.Step) {
	id, took := stepID{s.ID, path}, a.tookEffect(s, path, step)
	e := a.books.entry(id)
	undoWanted := step.Undo == nil || step.Undo.When == nil || s.state.Input.(object)["flags"].([]any)[undoFlag] == true
	switch {
	case step.Kind == model.Wait && took && !a.books.heard[id]:
		a.fail(checkData, "%s was moved by another's event", id)
	case s.Status == core.Completed && e.undone != 0:
		a.fail(checkDone, "%s was undone, and its saga completed", id)
	case s.Status == core.Completed && !took && s.state.Nodes[path].Status != core.Skipped:
		a.fail(checkDone, "%s never took effect, and its saga completed", id)
	case e.undone != 0 && e.undone < e.done:
		a.fail(checkLeft, "%s took effect after it was undone", id)
	case e.undone != 0 && !undoWanted:
		a.fail(checkData, "%s was undone, although its when is false", id)
	case e.undone != 0 && !took && !e.guarded && step.OnSilence != model.SilenceUndo:
		a.fail(checkLeft, "%s was undone, but was never done", id)
	case s.Status == core.Compensated && took && e.undone == 0 && undoWanted && (step.Undo != nil || step.Kind == model.Call):
		a.fail(checkLeft, "the effect of %s stands, and its saga ended compensated", id)
	}
}
