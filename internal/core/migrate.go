package core

import (
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/sagarun/sagarun/internal/model"
)

// migrate moves a saga to another revision, if all that it has done so far is
// what that revision would have had it do.
func (t *turn) migrate(to *model.Definition) error {
	switch {
	case to.Revision == t.def.Revision:
		return nil
	case t.s.Status.Ended():
		return errDone(t.s)
	}
	if err := t.fits(to); err != nil {
		return refuse(ErrRefused, "saga %s cannot move to revision %s: %v", t.s.ID, to.Revision, err)
	}
	t.record(Happening{Type: DidMigrate, Detail: "from " + t.def.Revision + " to " + to.Revision})
	from := t.def
	t.def = to
	t.retime(from)
	return nil
}

// retime gives the deadline, and what is awaited now, the new revision's durations.
func (t *turn) retime(from *model.Definition) {
	if !t.s.Pivoted && !t.s.Aborted {
		t.s.Deadline = t.moved(t.s.Deadline, from.Deadline, t.def.Deadline)
	}
	for _, path := range sortedPaths(t.s.Nodes) {
		was, l := currentLeg(frameAt(from, t.s, path)), currentLeg(frameAt(t.def, t.s, path))
		n := l.node()
		due := n.Due
		switch {
		case n.Stuck != "":
		case n.Status == Running && l.does(model.Sleep):
			due = due.Add(l.step.Duration - was.step.Duration)
		case n.Match != nil:
			due = t.moved(due, was.step.Duration, l.step.Duration)
		case l.x == nil || !l.x.Open || l.action == nil:
		case l.x.Unsent && due != 0 && l.action.Timeout > 0: // held, so its clock is not running
		default:
			due = t.moved(due, was.action.Timeout, l.action.Timeout)
		}
		switch due {
		case n.Due:
		case 0:
			t.edit(path).Due = 0
		default:
			t.arm(path, due)
		}
	}
}

// moved returns when a limit runs out after its length has changed. Zero is no
// limit. One that is new counts from now.
func (t *turn) moved(due Instant, was, is time.Duration) Instant {
	switch {
	case is == 0:
		return 0
	case due == 0:
		return t.now.Add(is)
	}
	return due.Add(is - was)
}

func (t *turn) fits(to *model.Definition) error {
	if to.Root == nil {
		return errors.New("that is a choreography")
	}
	locks, err := Admit(to, t.s.ID, t.s.Input)
	if err != nil {
		return err
	}
	if !slices.Equal(locks, t.s.Locks) {
		return errors.New("it would need other locks")
	}
	if t.s.Parent != nil && (to.Pivot == nil) != (t.def.Pivot == nil) {
		return errors.New("its parent relies on whether it has a pivot")
	}
	toUndo := map[string]bool{}
	for path := t.s.Top; path != ""; path = t.s.Nodes[path].Below {
		toUndo[path] = true
	}
	for _, path := range sortedPaths(t.s.Nodes) {
		f, step := frameAt(t.def, t.s, path), to.Root
		if path != "" {
			step = to.Steps[f.step.Name]
		}
		if err := stepFits(f, step); err != nil {
			return errors.New(blame(path, err.Error()))
		}
		stands := f.node().Status == Completed || f.node().Status == Abandoned
		if t.s.Rolling && stands && !toUndo[path] && hasUndo(step) && !hasUndo(f.step) {
			return errors.New(blame(path, "the rollback has passed the step, so its new compensation would never run"))
		}
	}
	return nil
}

func stepFits(f *frame, to *model.Step) error {
	n, from := f.node(), f.step
	switch {
	case to == nil:
		return errors.New("the step is gone")
	case from.Parent != nil && from.Parent.Name != to.Parent.Name:
		return errors.New("the step has moved to another block")
	case from.Zone != to.Zone:
		return errors.New("the step has moved in relation to the pivot")
	case n.Status == Pending || n.Status == Skipped:
		return nil
	case from.Kind != to.Kind:
		return fmt.Errorf("it was a %s and is now a %s", from.Kind, to.Kind)
	case n.Do != nil && n.Do.Try > 0 && target(from.Action) != target(to.Action):
		return fmt.Errorf("it has sent %s, and would now send %s", target(from.Action), target(to.Action))
	case n.Undo != nil && (n.Undo.Try > 0 || n.Undo.Open || !hasUndo(to)) && target(from.Undo) != target(to.Undo):
		return errors.New("its compensation has begun, and is now another")
	case from.Kind == model.Wait && from.Event.Name != to.Event.Name:
		return fmt.Errorf("it waits for %s, and would now wait for %s", from.Event.Name, to.Event.Name)
	case n.Match != nil && !sameTopic(from.Event, to.Event):
		return fmt.Errorf("it waits for %s, which would now come by another route", from.Event.Name)
	case !slices.Equal(begun(f, from), begun(f, to)):
		return errors.New("steps were added, removed or reordered among those that it has passed")
	}
	for _, key := range keysSet(to) {
		if _, set := f.data()[key]; n.Status == Completed && !set && !slices.Contains(keysSet(from), key) {
			return fmt.Errorf("the step is over, and would now have set data.%s", key)
		}
	}
	for _, a := range to.Collect {
		if !f.isIteration() && n.Started > n.Open && !slices.Contains(keysSet(from), a.Key) {
			return fmt.Errorf("some iterations are over, and would now have collected %s", a.Key)
		}
	}
	return nil
}

func sameTopic(a, b *model.Event) bool {
	return a.Exchange == b.Exchange && a.RoutingKey == b.RoutingKey && a.Type == b.Type
}

// target names where an action goes.
func target(a *model.Action) string {
	switch {
	case a == nil:
		return "nothing"
	case a.Command != nil:
		return fmt.Sprintf("%s (%s to %s)", a.Command.Type, a.Kind, a.Command.Participant.Channel)
	case a.Child != nil && a.Child.Pivot != nil:
		// The child keeps its own revision, and only one with no pivot undoes itself.
		return a.Child.Name + " (call, with a pivot)"
	}
	return fmt.Sprintf("%s (%s)", actionName(a), a.Kind)
}

// begun names the steps of a block up to where its node has got.
func begun(f *frame, block *model.Step) []string {
	n := f.node()
	if block.Kind == model.ForEach && !f.isIteration() {
		return nil
	}
	var names []string
	for _, step := range block.Steps {
		if block.Kind != model.Parallel && n.Cursor == "" {
			break
		}
		if names = append(names, step.Name); step.Name == n.Cursor && n.Status != Completed {
			break
		}
	}
	return names
}
