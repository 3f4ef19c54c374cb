package check

import (
	"fmt"
	"maps"
	"slices"

	"github.com/sagarun/sagarun/internal/expr"
	"github.com/sagarun/sagarun/internal/model"
	"github.com/sagarun/sagarun/internal/source"
)

func (c *checker) checkUndoable(s *model.Step) {
	switch {
	case s.Zone != model.BeforePivot || s.Undo != nil || s.UndoNone:
	case s.Kind == model.Send:
		c.report(source.Warning, s.Pos, "missing-compensation",
			fmt.Sprintf("step %q has no compensation, so a rollback leaves what it did", s.Name),
			`add a compensate that undoes it, or "compensate: none" if there is nothing to undo`)
	case s.Kind == model.Call && s.Action.Child.Pivot != nil:
		c.report(source.Error, s.Action.Pos, "pivot",
			fmt.Sprintf("the saga %q cannot undo itself once it has passed its pivot %q, and this call has no compensation", s.Action.Child.Name, s.Action.Child.Pivot.Name),
			"add a compensate to this step, or make it the pivot, or move it after the pivot")
	}
}

// undoneInSilence reports whether the language lets a step's compensation run
// when its command has had no answer.
func undoneInSilence(s *model.Step) bool {
	if s.Kind != model.Send || s.Undo == nil || s.OnSilence == model.SilenceWait {
		return false
	}
	if s.OnSilence == model.SilenceUndo {
		return true
	}
	if s.Undo.Command == nil {
		return false
	}
	do, undo := s.Action.Command.Participant, s.Undo.Command.Participant
	return do.Channel == undo.Channel && do.Idempotent && undo.Idempotent && !do.Eventuate && !undo.Eventuate
}

// silentUndo checks a compensation against the data as it is before the reply.
func (c *checker) silentUndo(s *model.Step, at place) {
	if !undoneInSilence(s) || s.Action.Timeout == 0 {
		return
	}
	at.undo, at.silent = true, true
	c.compensation(s.Undo, at)
	s.Undo.When.Tree().Walk(func(n *expr.Node) {
		// An unguarded read of a missing key is an error already.
		if key, safe, ok := n.DataKey(); ok && setByReply(s, key) && (safe || c.slot(key).last != nil) {
			c.report(source.Warning, n.Pos, "compensation-when",
				fmt.Sprintf("this when rests on %s, from the reply to %q; after a timeout there is no reply, although the work may have been done", dataKey(key), s.Name),
				"compensate always, and let the participant ignore an undo of nothing; or add on_silence: wait to the step")
		}
	})
}

func (c *checker) compensation(a *model.Action, at place) {
	at = c.under(a.When, at)
	c.request(a, at)
	c.replies(a, at)
}

// watch is a compensation that reads a key.
type watch struct {
	at    place
	pos   source.Pos
	slot  *slot
	clock int
}

// undo checks a compensation against the data just after its step, which is
// the least that it can see.
func (c *checker) undo(s *model.Step, at place) {
	if s.Undo == nil || s.Zone != model.BeforePivot {
		return
	}
	at.undo = true
	c.compensation(s.Undo, at)
	reads := map[string]source.Pos{}
	for _, t := range []*expr.Template{s.Undo.When, s.Undo.Headers, s.Undo.With} {
		t.Tree().Walk(func(n *expr.Node) {
			if key, _, ok := n.DataKey(); ok && n.Kind == expr.Field && c.slot(key).last != nil {
				reads[key] = n.Pos
			}
		})
	}
	for _, key := range slices.Sorted(maps.Keys(reads)) {
		c.watches[key] = append(c.watches[key], watch{at, reads[key], c.slot(key), c.clock})
	}
}

// checkOverwrite warns the compensations, of steps entered after since, whose
// key w replaces while a rollback can still come.
func (c *checker) checkOverwrite(w write, since int) {
	if zone := w.at.step.Zone; w.when == never || zone == model.AfterPivot || zone == model.AtPivot && !w.failing {
		return
	}
	watches := c.watches[w.key]
	for i, spared := len(watches)-1, 0; i >= 0 && spared < maxPairs && watches[i].clock > since; i-- {
		v := watches[i]
		inView := encloses(w.at.loop, v.at.loop) && encloses(v.slot.last.at.loop, w.at.loop)
		if !inView || !c.possible(and(and(v.at.reach, v.slot.present), w.when)) {
			spared++
			continue
		}
		c.report(source.Warning, v.pos, "compensation-overwritten",
			fmt.Sprintf("%s can overwrite %s before this compensation runs, and it would then see the new value", stepAt(w.at.step), dataKey(w.key)),
			"let the two steps store their values under different keys")
		watches = slices.Delete(watches, i, i+1)
	}
	c.watches[w.key] = watches
}
