package core

import (
	"fmt"
	"slices"

	"github.com/sagarun/sagarun/internal/duration"
	"github.com/sagarun/sagarun/internal/model"
)

// wake lets a block go on, once the work at hand is done.
func (t *turn) wake(block *frame) { t.todo = append(t.todo, block) }

// enter starts a step.
func (t *turn) enter(f *frame) {
	wanted, err := f.step.When.Bool(f)
	switch {
	case err != nil:
		t.fault(f, fmt.Errorf("when: %w", err))
	case !wanted:
		t.record(Happening{Type: DidSkip, Step: f.path})
		t.finish(f, Skipped)
	default:
		if err := t.begin(f); err != nil {
			t.fault(f, err)
		}
	}
}

func (t *turn) begin(f *frame) error {
	switch step := f.step; step.Kind {
	case model.Send, model.Notify, model.Publish, model.Call:
		t.work(f).Do = &Exchange{}
		t.attempt(t.legAt(f, false))
	case model.UndoOnly:
		t.complete(f)
	case model.Wait:
		return t.beginWait(f)
	case model.Sleep:
		t.work(f)
		t.arm(f.path, t.now.Add(step.Duration))
		t.record(Happening{Type: DidSleep, Step: f.path, Detail: duration.Format(step.Duration)})
	case model.Set:
		u, err := prepare(f, step.Set, f)
		if err != nil {
			return err
		}
		t.record(Happening{Type: DidSet, Step: f.path, Detail: u.keys()})
		t.store(u)
		t.complete(f)
	case model.Fail:
		reason, err := step.Reason.Text(f)
		if err != nil {
			return fmt.Errorf("fail: %w", err)
		}
		t.failStep(f, Failed, reason)
	case model.ForEach:
		return t.beginLoop(f)
	case model.Sequence, model.Parallel:
		t.beginBlock(f)
	}
	return nil
}

func (t *turn) beginBlock(f *frame) {
	t.edit(f.path).Status = Running
	t.wake(f)
}

// complete ends a step whose work is done, and so may have to be undone.
func (t *turn) complete(f *frame) {
	t.push(f)
	t.finish(f, Completed)
}

// finish ends a step that did not fail, and wakes the block around it.
func (t *turn) finish(f *frame, status Status) {
	t.rest(f, status)
	if f.parent == nil {
		return
	}
	if f.isIteration() || f.parent.step.Kind == model.Parallel {
		t.edit(f.parent.path).Open--
	}
	t.wake(f.parent)
}

// advance starts the next thing in a block, or finishes the block.
func (t *turn) advance(f *frame) {
	if n := f.node(); n.Status != Running || n.Stuck != "" {
		return
	}
	var err error
	switch {
	case f.isIteration() || f.step.Kind == model.Sequence:
		err = t.advanceSequence(f)
	case f.step.Kind == model.Parallel:
		t.advanceParallel(f)
	default:
		err = t.advanceLoop(f)
	}
	if err != nil {
		t.fault(f, err)
	}
}

func (t *turn) advanceSequence(f *frame) error {
	next := 0
	if cursor := f.node().Cursor; cursor != "" {
		next = t.def.Steps[cursor].Index + 1
	}
	more := next < len(f.step.Steps)
	switch {
	case t.s.Blocked && ((more && !opensWithUndo(f.step.Steps[next])) || (!more && f.parent == nil)):
		// Without its locks a saga only notes what its caller has done already.
	case more && f.step.Steps[next].Zone == model.AtPivot && t.pastDeadline(t.now):
		// A timer may fire late, and the pivot would stop it for good.
		t.fireDeadline(t.now)
	case more:
		t.edit(f.path).Cursor = f.step.Steps[next].Name
		t.enter(f.child(f.step.Steps[next]))
	case f.isIteration():
		return t.finishIteration(f)
	case f.parent == nil && t.def.Output != nil:
		output, _, err := snapshot(t.def.Output, f, t.s.sizeLimit())
		if err != nil {
			return fmt.Errorf("output: %w", err)
		}
		t.s.Output = output
		t.finish(f, Completed)
	default:
		t.finish(f, Completed)
	}
	return nil
}

// opensWithUndo reports whether a step begins with compensation-only steps, and
// can stop after them. Only a sequence can stop midway.
func opensWithUndo(step *model.Step) bool {
	if step.Kind == model.Sequence && len(step.Steps) > 0 {
		return opensWithUndo(step.Steps[0])
	}
	return !doesWork(step)
}

// doesWork is false of a compensation-only step, and of a block of nothing else.
func doesWork(step *model.Step) bool {
	if len(step.Steps) == 0 {
		return step.Kind != model.UndoOnly
	}
	return slices.ContainsFunc(step.Steps, doesWork)
}

func (t *turn) advanceParallel(f *frame) {
	switch n := f.node(); {
	case n.Started < len(f.step.Steps):
		t.enter(f.child(f.step.Steps[t.fork(f)]))
	case n.Open == 0:
		t.finish(f, Completed)
	}
}

// fork counts a new branch or iteration, and returns its number. The block is
// woken again, to start the next one when this one has gone as far as it can.
func (t *turn) fork(f *frame) int {
	n := t.edit(f.path)
	n.Started++
	n.Open++
	t.wake(f)
	return n.Started - 1
}
