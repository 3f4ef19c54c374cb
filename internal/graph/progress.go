package graph

import (
	"fmt"
	"slices"

	"github.com/sagarun/sagarun/internal/core"
	"github.com/sagarun/sagarun/internal/model"
)

// Run is how far one saga has got.
type Run struct {
	Status core.Status
	Steps  []core.Progress
	// Unanswered holds the paths of steps whose last command has had no answer.
	// Once such a step is being undone, its status no longer says so.
	Unanswered map[string]bool
}

// mark is what a run makes of a node. The zero mark is that of a bare definition.
type mark struct {
	status core.Status
	badge  string
}

func (m mark) reached() bool { return m.status != "" && m.status != core.Pending }

// passed reports whether the saga went on forward from the node.
func (m mark) passed() bool {
	return m.status == core.Completed || m.status == core.Skipped
}

// urgency decides which of a loop's iterations gives a node its colour.
var urgency = []core.Status{
	core.Stuck, core.Running, core.Compensating, core.Failed, core.Abandoned,
	core.Compensated, core.Completed, core.Cancelled, core.Skipped, core.Pending,
}

// painter finds the marks of a run. A nil painter marks nothing.
type painter struct {
	*Run
	steps map[string][]core.Progress // by name, one for each iteration
}

func newPainter(def *model.Definition, run *Run) *painter {
	if run == nil {
		return nil
	}
	p := &painter{Run: run, steps: map[string][]core.Progress{}}
	for _, step := range run.Steps {
		name := step.Path
		if def.Choreography == nil {
			name = core.StepName(name)
		}
		p.steps[name] = append(p.steps[name], step)
	}
	return p
}

func (p *painter) mark(n *node) mark {
	switch {
	case p == nil:
		return mark{}
	case n.role == roleStart || string(n.role) == string(p.Status):
		return mark{status: core.Completed}
	case n.role == roleUndo:
		return p.summary(n.name, undoProgress)
	case n.role == roleEvent:
		return mark{status: p.step(n.name).status}
	case n.reaction != nil:
		return p.service(n.reaction)
	case n.name == "":
		return mark{status: core.Pending}
	}
	return p.step(n.name)
}

func (p *painter) step(name string) mark {
	if p == nil {
		return mark{}
	}
	return p.summary(name, p.forwardProgress)
}

// forwardProgress shows a step that is being undone as it was before, since
// the node of its compensation tells the rest.
func (p *painter) forwardProgress(s core.Progress) (core.Status, int) {
	switch undo, _ := undoProgress(s); {
	case undo == core.Pending:
		return s.Status, s.Attempts
	case p.Unanswered[s.Path]:
		return core.Abandoned, s.Attempts
	}
	return core.Completed, s.Attempts
}

func undoProgress(s core.Progress) (core.Status, int) {
	if s.Status == core.Compensating || s.Status == core.Compensated || (s.Status == core.Stuck && s.UndoAttempts > 0) {
		return s.Status, s.UndoAttempts
	}
	return core.Pending, 0
}

func (p *painter) summary(name string, view func(core.Progress) (core.Status, int)) mark {
	all, counts, attempts := p.steps[name], map[core.Status]int{}, 0
	for _, s := range all {
		status, n := view(s)
		counts[status]++
		attempts = n
	}
	for _, status := range urgency {
		switch {
		case counts[status] == 0 || status == core.Pending:
		case len(all) > 1:
			return mark{status, fmt.Sprintf("%d/%d %s", counts[status], len(all), badgeWord(status))}
		case attempts > 1:
			return mark{status, fmt.Sprintf("%s · try %d", badgeWord(status), attempts)}
		default:
			return mark{status, badgeWord(status)}
		}
	}
	return mark{status: core.Pending}
}

func badgeWord(status core.Status) string {
	switch status {
	case core.Completed, core.Compensated:
		return "done"
	case core.Compensating:
		return "running"
	case core.Abandoned:
		return "no reply"
	}
	return string(status)
}

func (p *painter) service(r *model.Reaction) mark {
	seen := func(event string) bool { return p.step(event).reached() }
	switch {
	case slices.ContainsFunc(r.After, func(event string) bool { return !seen(event) }):
		return mark{status: core.Pending}
	case len(r.Emits) == 0 || slices.ContainsFunc(r.Emits, seen):
		return mark{status: core.Completed}
	case p.Status == core.Stuck:
		return mark{core.Stuck, "silent"}
	}
	return mark{core.Running, "owes"}
}

// taken reports whether the run went along an edge that is not a saga's forward path.
func (p *painter) taken(e edge) bool {
	if p == nil {
		return false
	}
	from, to := p.mark(e.from), p.mark(e.to)
	switch e.way {
	case wayFailure:
		if e.from.role == roleFork {
			return slices.ContainsFunc(p.steps[e.from.name], func(s core.Progress) bool {
				return s.Status == core.Failed || s.Status == core.Compensating
			})
		}
		undone := p.summary(e.from.name, undoProgress).reached()
		return from.status == core.Failed || (from.status == core.Abandoned && to.reached() && !undone)
	case waySilence:
		return from.status == core.Abandoned && to.reached()
	case wayStuck:
		return from.status == core.Stuck
	}
	return (from.passed() || from.status == core.Compensated) && to.reached()
}
