package explore

import (
	"fmt"
	"slices"
	"strings"

	"github.com/sagarun/sagarun/internal/core"
	"github.com/sagarun/sagarun/internal/model"
	"github.com/sagarun/sagarun/internal/script"
)

type ending struct {
	status core.Status
	undone []string
	causes []trigger
	order  int
}

// inspect looks at a state that has not been seen before.
func (e *explorer) inspect(n *node) {
	w := n.world
	for _, s := range w.Sagas {
		for path, at := range s.State.Nodes {
			if step := s.Def.Steps[core.StepName(path)]; step != nil && at.Status != core.Skipped {
				e.ran[step] = true
				e.undid[step] = e.undid[step] || at.Undo != nil
			}
		}
	}
	if !w.Top().Status.Ended() {
		return
	}
	e.end(n)
	for _, breach := range w.Breaches(e.invariants) {
		e.violate(n, RuleInvariant, breach.Pos, breach.String())
	}
	for _, m := range w.Messages {
		if m.Leg == m.Index && !m.Undo && w.Sagas[m.Saga].State.Status == core.Compensated && w.TookEffect(m) {
			e.checkUndone(n, m)
		}
	}
}

// checkUndone follows up an effect in a saga that rolled back. A completed
// child needs no such check: its call's compensate answers for it.
func (e *explorer) checkUndone(n *node, m *script.Message) {
	step, at := m.Step, n.world.Sagas[m.Saga].State.Nodes[m.Path]
	stands := fmt.Sprintf("%s took effect, and the saga ended compensated without undoing it: ", m.Name)
	switch {
	case at.Status == core.Compensated || step.UndoNone:
	case step.Undo == nil && step.Kind != model.Send:
		// A notification tells of something; validation asks no compensation of it either.
	case step.Undo == nil:
		e.violate(n, RuleNotUndone, step.Pos, stands+`step `+step.Name+` needs a compensate, or "compensate: none"`)
	case at.Status == core.Failed:
		e.violate(n, RuleNotUndone, step.Pos, stands+"step "+step.Name+" took it for a failure")
	case at.Status == core.Abandoned && core.UndoAsksReply(step):
		e.violate(n, RuleNotUndone, step.Undo.Pos, stands+"the when of its compensation rests on a reply that never came")
	default:
		e.note(step.Undo.Pos, stands+"the when of its compensation was false")
	}
}

// end files an ending under its status and the steps that were undone.
func (e *explorer) end(n *node) {
	var undone []string
	for _, m := range n.world.Messages {
		if name := stepOf(n.world.Sagas[m.Saga], m.Path); m.Undo && !slices.Contains(undone, name) {
			undone = append(undone, name)
		}
	}
	for _, s := range n.world.Sagas {
		if name := stepOf(script.Saga{}, s.Call()); s.Undo && !slices.Contains(undone, name) {
			undone = append(undone, name)
		}
	}
	status := n.world.Top().Status
	id := string(status) + "\x00" + strings.Join(slices.Sorted(slices.Values(undone)), "\x00")
	if e.endings[id] == nil {
		e.endings[id] = &ending{status: status, undone: undone, order: len(e.endings)}
	}
	if known := e.endings[id]; n.cause.how != "" && !slices.Contains(known.causes, n.cause) {
		known.causes = append(known.causes, n.cause)
	}
}
