package core

import (
	"cmp"
	"fmt"

	"github.com/sagarun/sagarun/internal/model"
)

// push puts a step that took, or may have taken, effect on the undo stack. One
// with no compensation goes there too, since a migration may give it one.
func (t *turn) push(f *frame) {
	if f.step.Zone == model.BeforePivot {
		t.edit(f.path).Below, t.s.Top = t.s.Top, f.path
	}
}

func (t *turn) pop(f *frame, status Status) {
	t.rest(f, status)
	n := f.node()
	t.s.Top, n.Below = n.Below, ""
}

// rollBack stops new work and cancels what can be. Commands in flight run on.
// The first cause stands.
func (t *turn) rollBack(cause string) {
	if t.s.Rolling {
		return
	}
	t.s.Rolling, t.s.Cause, t.s.Output = true, fmt.Sprintf("%.1000s", cause), nil
	t.record(Happening{Type: DidRollBack, Detail: t.s.Cause})
	for _, path := range sortedPaths(t.s.index.busy) {
		switch l := legOf(frameAt(t.def, t.s, path), false); {
		case l.x == nil || !l.x.Open:
			t.record(Happening{Type: DidCancel, Step: path})
			t.rest(l.frame, Cancelled)
		case l.action.Kind == model.Call:
			t.tellChild(l, Input{Kind: Abort, Reason: t.parentCause()})
		}
	}
}

// interrupt is an abort or a deadline: a rollback that also treats each
// command in flight as silent.
func (t *turn) interrupt(cause string) {
	t.s.Aborted, t.s.Deadline, t.out.Changed = true, 0, true
	t.rollBack(cause)
	for _, path := range sortedPaths(t.s.index.busy) {
		l := legOf(frameAt(t.def, t.s, path), false)
		if l.action.Kind == model.Send && l.node().Stuck == "" && !undoNeedsReply(l.step) && !UndoAsksReply(l.step) {
			t.abandon(t.legAt(l.frame, false), "no reply to "+l.name()+" yet")
		}
	}
}

func (t *turn) abort(reason string) error {
	switch s := t.s; {
	case s.Aborted || s.Status == Compensated:
		return nil
	case s.Status == Completed:
		return errDone(s)
	case s.Pivoted && !s.Rolling:
		return refuse(ErrRefused, "saga %s has reached its pivot, %s, and can only go forward; if it is stuck, use retry or resolve",
			s.ID, t.def.Pivot.Name)
	}
	t.record(Happening{Type: DidAbort, Detail: reason})
	t.interrupt(cmp.Or(reason, "aborted by an operator"))
	return nil
}

// undoCompleted rolls back a child that had completed.
func (t *turn) undoCompleted(reason string) {
	if t.s.Status == Completed && !t.s.Pivoted {
		t.rollBack(reason)
	}
}

// unwind runs compensations, one at a time, once nothing else is at work.
func (t *turn) unwind() {
	for t.s.Top != "" && len(t.s.index.busy) == 0 && !t.s.Blocked {
		f := frameAt(t.def, t.s, t.s.Top)
		switch n := f.node(); {
		case n.Status == Compensating:
			return
		case !hasUndo(f.step):
			t.pop(f, n.Status)
		case n.Do != nil && n.Do.Unsent:
			return // the undo must not overtake the message that it undoes
		default:
			t.beginUndo(f)
		}
	}
}

func hasUndo(step *model.Step) bool {
	return step.Undo != nil || (step.Kind == model.Call && !step.UndoNone)
}

func (t *turn) beginUndo(f *frame) {
	n := t.edit(f.path)
	replyUnusable := n.Status == Abandoned && effectOf(n) == Completed
	n.Status, n.Undo = Compensating, &Exchange{}
	l := legOf(f, true)
	if l.action == nil {
		t.undoChild(l)
		return
	}
	switch wanted, err := l.action.When.Bool(f); {
	case err != nil:
		t.fault(f, fmt.Errorf("compensate: when: %w", err))
	case wanted:
		t.attempt(l)
	default:
		t.record(l.happening(DidSkip))
		if replyUnusable && UndoAsksReply(f.step) {
			t.warn(f.path, legOf(f, false).name()+" was not undone, because its compensation's when rests on a reply that could not be used; check that its effect does not stand")
		}
		n.Undo = nil
		t.pop(f, effectOf(n))
	}
}

// effectOf is the status of a step whose effect is left standing.
func effectOf(n *Node) Status {
	if n.Do != nil && len(n.Do.GivenUp) > 0 && n.Do.GivenUp[len(n.Do.GivenUp)-1] == n.Do.Try {
		return Abandoned
	}
	return Completed
}
