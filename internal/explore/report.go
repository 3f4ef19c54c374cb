package explore

import (
	"cmp"
	"maps"
	"slices"

	"github.com/sagarun/sagarun/internal/core"
	"github.com/sagarun/sagarun/internal/model"
	"github.com/sagarun/sagarun/internal/source"
)

// Report is what exploring one saga found.
type Report struct {
	Saga       string `json:"saga"`
	Inputs     int    `json:"inputs"`
	Invariants int    `json:"invariants"`
	States     int    `json:"states"`
	// Complete is false if a bound cut the search short.
	Complete   bool        `json:"complete"`
	Violations []Violation `json:"violations"`
	Endings    []Ending    `json:"endings"`
	Stuck      []Stuck     `json:"stuck"`
	Unreached  []Unreached `json:"unreached"`
	Notes      []Note      `json:"notes"`
}

// The rules that a Violation breaks.
const (
	RuleExpression = "expression-fails"
	RuleNotUndone  = "not-undone"
	RuleInvariant  = "invariant"
)

// Violation is a mistake in a saga.
type Violation struct {
	Rule string `json:"rule"`
	source.Pos
	Message string `json:"message"`
	// Script is a whole tests file, whose one test is the shortest run that shows it.
	Script string `json:"script"`
}

// Ending is one way in which a saga can end.
type Ending struct {
	Status core.Status `json:"status"`
	Undone []string    `json:"undone"`
	Causes []Cause     `json:"causes"`
}

// Cause is what can start a rollback. Step is empty for an abort or the deadline.
type Cause struct {
	Step string   `json:"step,omitempty"`
	On   []string `json:"on"`
}

// Stuck is a step at which a saga can come to need an operator.
type Stuck struct {
	Step         string   `json:"step"`
	Compensation bool     `json:"compensation"`
	On           []string `json:"on"`
	// Example is the reason that one such saga would give.
	Example string `json:"example"`
	order   int
}

// Unreached is a step, or a compensation, that no run began.
type Unreached struct {
	Saga         string `json:"saga"`
	Step         string `json:"step"`
	Compensation bool   `json:"compensation"`
	source.Pos
}

// Note is something that may be a mistake, or that limited the search.
type Note struct {
	source.Pos
	Message string `json:"message"`
}

func (e *explorer) report(inputs int) *Report {
	r := &Report{
		Saga: e.def.Name, Inputs: inputs, Invariants: len(e.invariants), States: e.states, Complete: !e.cutShort,
		Violations: []Violation{}, Endings: []Ending{}, Stuck: []Stuck{}, Unreached: []Unreached{}, Notes: []Note{},
	}
	for s, f := range e.violations {
		r.Violations = append(r.Violations, Violation{s.rule, s.pos, f.message, writeScript(e.def.Name, f)})
	}
	slices.SortFunc(r.Violations, func(a, b Violation) int {
		return cmp.Or(cmp.Compare(a.File, b.File), cmp.Compare(a.Line, b.Line), cmp.Compare(a.Column, b.Column), cmp.Compare(a.Rule, b.Rule))
	})
	for _, n := range e.notes {
		if !slices.ContainsFunc(r.Violations, func(v Violation) bool { return v.Pos == n.Pos }) {
			r.Notes = append(r.Notes, n)
		}
	}
	for _, end := range slices.SortedFunc(maps.Values(e.endings), compareEndings) {
		r.Endings = append(r.Endings, Ending{end.status, append([]string{}, end.undone...), byStep(end.causes)})
	}
	for _, way := range e.stuck {
		slices.Sort(way.On)
		r.Stuck = append(r.Stuck, *way)
	}
	slices.SortFunc(r.Stuck, func(a, b Stuck) int { return cmp.Compare(a.order, b.order) })
	for _, def := range family(e.def) {
		r.Unreached = append(r.Unreached, e.unreached(def, def.Root)...)
	}
	return r
}

func compareEndings(a, b *ending) int {
	// "completed" sorts after "compensated", and is to come first.
	return cmp.Or(cmp.Compare(b.status, a.status), cmp.Compare(len(a.undone), len(b.undone)), cmp.Compare(a.order, b.order))
}

func byStep(triggers []trigger) []Cause {
	causes := []Cause{}
	for _, t := range triggers {
		i := slices.IndexFunc(causes, func(c Cause) bool { return c.Step == t.step })
		if i < 0 {
			i, causes = len(causes), append(causes, Cause{Step: t.step})
		}
		causes[i].On = distinct(append(causes[i].On, t.how))
	}
	slices.SortStableFunc(causes, func(a, b Cause) int { return min(len(b.Step), 1) - min(len(a.Step), 1) })
	return causes
}

// unreached names a block that never ran, rather than each step in it.
func (e *explorer) unreached(def *model.Definition, block *model.Step) []Unreached {
	var all []Unreached
	for _, step := range block.Steps {
		switch {
		case !e.ran[step]:
			all = append(all, Unreached{def.Name, step.Name, false, step.Pos})
		case step.Undo != nil && !e.undid[step]:
			all = append(all, Unreached{def.Name, step.Name, true, step.Undo.Pos})
		default:
			all = append(all, e.unreached(def, step)...)
		}
	}
	return all
}
