package graph

import (
	"strconv"

	"github.com/sagarun/sagarun/internal/core"
	"github.com/sagarun/sagarun/internal/model"
)

// machine is a saga's chart, with the way back from its steps to their nodes.
type machine struct {
	*chart
	start, completed, compensated *node
	stuck                         *node // nil unless the saga has a pivot
	// do holds a step's node, or the node that ends a parallel block or a loop.
	do, undo map[*model.Step]*node
	// rollback is where a failure leads at this point of the walk.
	rollback *node
}

// exit is an edge that does not know its target yet.
type exit struct {
	from  *node
	label string
}

func sagaChart(def *model.Definition) *machine {
	m := &machine{chart: &chart{title: oneLine(def.Name)}, do: map[*model.Step]*node{}, undo: map[*model.Step]*node{}}
	m.start = m.ending(roleStart)
	m.compensated = m.ending(roleCompensated)
	m.rollback = m.compensated
	if def.Pivot != nil {
		m.stuck = m.ending(roleStuck)
	}
	exits := m.sequence(def.Root, nil, []exit{{from: m.start}})
	m.completed = m.ending(roleCompleted)
	m.join(exits, m.completed)
	return m
}

func (m *machine) join(exits []exit, to *node) []exit {
	for _, e := range exits {
		m.link(e.from, to, wayForward, e.label)
	}
	return []exit{{from: to}}
}

func (m *machine) sequence(s *model.Step, g *group, exits []exit) []exit {
	for _, inner := range s.Steps {
		exits = m.step(inner, g, exits)
	}
	return exits
}

func (m *machine) step(s *model.Step, g *group, exits []exit) []exit {
	var skipped []exit
	if s.When != nil {
		choice := m.add(node{role: roleChoice, lines: []string{oneLine(expression(s.When))}, group: g})
		m.join(exits, choice)
		exits, skipped = []exit{{choice, "yes"}}, []exit{{choice, "no"}}
	}
	if isBlock(s) {
		exits = m.block(s, g, exits)
	} else {
		exits = m.leaf(s, g, exits)
	}
	if isStage(s) {
		m.mishaps(s)
	}
	return append(exits, skipped...)
}

func (m *machine) leaf(s *model.Step, g *group, exits []exit) []exit {
	n := node{role: roleStep, lines: stepLines(s), about: oneLine(s.Description), name: s.Name, group: g}
	if s.Zone == model.AtPivot {
		n.role = rolePivot
	}
	m.do[s] = m.add(n)
	if exits = m.join(exits, m.do[s]); s.Kind == model.Fail {
		return nil
	}
	return exits
}

func (m *machine) block(s *model.Step, parent *group, exits []exit) []exit {
	g := &group{id: "g" + strconv.Itoa(len(m.groups)), label: blockLabel(s), parent: parent}
	m.groups = append(m.groups, g)
	if s.Kind == model.Sequence {
		return m.sequence(s, g, exits)
	}
	first := m.add(node{role: roleFork, group: g})
	exits = m.join(exits, first)
	var ends []exit
	if s.Kind == model.ForEach {
		ends = m.sequence(s, g, exits)
	} else {
		for _, branch := range s.Steps {
			ends = append(ends, m.step(branch, g, exits)...)
		}
	}
	m.do[s] = m.add(node{role: roleFork, name: s.Name, group: g})
	if s.Kind == model.ForEach {
		m.link(m.do[s], first, wayForward, oneLine("next "+s.As))
	}
	return m.join(ends, m.do[s])
}

// mishaps adds a stage's compensations, and the edges taken when it goes wrong.
func (m *machine) mishaps(s *model.Step) {
	n, earlier := m.do[s], m.rollback
	if s.Zone != model.BeforePivot {
		if s.Zone == model.AtPivot {
			m.link(n, earlier, wayFailure, "fails")
		}
		switch {
		case s.Zone == model.AtPivot && timesOut(s):
			m.link(n, m.stuck, wayStuck, "no reply")
		case s.Zone == model.AfterPivot && canFail(s):
			m.link(n, m.stuck, wayStuck, "gives up")
		}
		return
	}
	for _, undone := range undoable(s) {
		m.undo[undone] = m.add(node{role: roleUndo, lines: undoLines(undone), name: undone.Name})
		m.link(m.undo[undone], m.rollback, wayUndo, "")
		m.rollback = m.undo[undone]
	}
	switch {
	case !canFail(s):
	case isBlock(s):
		// Other branches or elements may have taken effect.
		m.link(n, m.rollback, wayFailure, "any fails")
	case s.Kind == model.Wait:
		m.link(n, earlier, wayFailure, "times out")
	default:
		m.link(n, earlier, wayFailure, "fails")
	}
	if timesOut(s) && s.Undo != nil && !core.SticksOnSilence(s) {
		m.link(n, m.rollback, waySilence, "no reply")
	}
}

func isBlock(s *model.Step) bool {
	return s.Kind == model.Sequence || s.Kind == model.Parallel || s.Kind == model.ForEach
}

// isStage reports whether a rollback treats a step as one: it is no mere
// sequence, and is inside no parallel block or loop, where order is not fixed.
func isStage(s *model.Step) bool {
	for outer := s.Parent; outer != nil; outer = outer.Parent {
		if outer.Kind != model.Sequence {
			return false
		}
	}
	return s.Kind != model.Sequence
}

func timesOut(s *model.Step) bool { return s.Kind == model.Send && s.Action.Timeout > 0 }

// canFail leaves out failing expressions, which could be anywhere.
func canFail(s *model.Step) bool {
	for _, inner := range s.Steps {
		if canFail(inner) {
			return true
		}
	}
	return s.Kind == model.Send || s.Kind == model.Call || s.Kind == model.Fail || (s.Kind == model.Wait && s.Duration > 0)
}

// undoable lists the steps at or under s that have a compensation.
func undoable(s *model.Step) []*model.Step {
	if s.Zone == model.BeforePivot && core.HasUndo(s) {
		return []*model.Step{s}
	}
	var all []*model.Step
	for _, inner := range s.Steps {
		all = append(all, undoable(inner)...)
	}
	return all
}
