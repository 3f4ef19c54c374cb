package check

import (
	"fmt"
	"slices"

	"github.com/sagarun/sagarun/internal/expr"
	"github.com/sagarun/sagarun/internal/model"
	"github.com/sagarun/sagarun/internal/source"
)

// place is where an expression stands.
type place struct {
	step *model.Step
	// loop is the nearest for_each around it, or else the root: whose data a set writes.
	loop *model.Step
	// reach says when a run gets here, and shown lists the keys that the
	// conditions on the way have tested for.
	reach *cond
	shown []string
	vars  []variable
	// undo says that this is the step's compensation, and silent that it runs
	// without the step's reply.
	undo, silent bool
}

type variable struct {
	name    string
	form    *form
	subject *subject
}

func (at place) variable(name string) variable {
	for _, v := range slices.Backward(at.vars) {
		if v.name == name {
			return v
		}
	}
	return variable{subject: &subject{}}
}

func (c *checker) bind(at place, name string, f *form) place {
	at.vars = append(slices.Clip(at.vars), variable{name, f, c.fresh()})
	return at
}

// under checks a when, and returns the place that it leads to.
func (c *checker) under(when *expr.Template, at place) place {
	if when == nil {
		return at
	}
	c.expect(when, boolean, "a condition", at)
	at.reach = and(at.reach, c.truth(when.Tree(), at))
	at.shown = slices.Concat(at.shown, expr.Guard{Cond: when.Tree(), Holds: true}.Present())
	return at
}

// template checks all the expressions of a value, and returns its form.
func (c *checker) template(t *expr.Template, at place) *form {
	if t == nil {
		return nil
	}
	c.noteTests(t.Tree())
	c.checkPlainText(t.Tree(), "", at)
	f := c.infer(t.Tree(), at)
	c.checkReads(t.Tree(), at)
	return f
}

var sagaForm = &form{kinds: object, fields: map[string]*form{"id": {kinds: text}, "name": {kinds: text}, "reason": {kinds: text}}}

func (c *checker) saga() {
	def := c.def
	c.noteSites(def.Root)
	input := schemaForm(def.Input, "the input schema")
	at := place{step: def.Root, loop: def.Root, reach: always}
	if on := def.StartOn; on != nil {
		event := eventForm(on.Event)
		starting := c.under(on.When, c.bind(at, "event", event))
		c.template(on.ID, starting)
		pos := def.Pos
		if on.Input != nil {
			event, pos = c.template(on.Input, starting), on.Input.Tree().Pos
		} else if def.Input != nil {
			pos = def.Input.Pos
		}
		c.fit(event, input, pos, "the input that "+on.Event.Name+" gives")
	}
	at = c.bind(c.bind(at, "input", input), "saga", sagaForm)
	for _, lock := range def.Locks {
		c.template(lock.Key, c.under(lock.When, at))
	}
	c.step(def.Root, at)
	c.template(def.Output, at)
}

func (c *checker) step(s *model.Step, outer place) {
	c.clock++
	outer.step = s
	at := c.under(s.When, outer)
	switch s.Kind {
	case model.Send, model.Notify, model.Publish, model.Call:
		c.checkUndoable(s)
		c.request(s.Action, at)
		writes := c.replies(s.Action, at)
		c.silentUndo(s, at)
		c.apply(writes)
	case model.Wait:
		event := eventForm(s.Event)
		c.match(s, event, at)
		c.apply(c.assign(s.Set, c.bind(at, "event", event)))
	case model.Set:
		c.apply(c.assign(s.Set, at))
	case model.Fail:
		c.template(s.Reason, at)
		c.assume(not(at.reach), func(*subject) bool { return true })
		if s.When != nil {
			for _, key := range (expr.Guard{Cond: s.When.Tree()}).Present() {
				c.apply([]write{{key: key, when: never, trusted: outer.reach, at: outer}})
			}
		}
	case model.Sequence:
		c.steps(s, at)
	case model.Parallel:
		c.parallel(s, at)
	case model.ForEach:
		c.forEach(s, at)
	case model.Sleep, model.UndoOnly:
	}
	c.undo(s, at)
}

func (c *checker) steps(block *model.Step, at place) {
	for _, s := range block.Steps {
		c.step(s, at)
	}
}

func (c *checker) forEach(s *model.Step, at place) {
	elements := c.expect(s.List, list, "for_each", at).element()
	inner := c.bind(at, s.As, elements)
	notEmpty := test(c.derived("elements", c.subject(s.List.Tree(), at)), same, truePoint)
	inner.loop, inner.reach = s, and(at.reach, notEmpty)
	mark := len(c.journal)
	c.steps(s, inner)
	writes := c.assign(s.Collect, inner)
	c.rewind(mark)
	for i := range writes {
		w := &writes[i]
		w.at, w.when, w.value, w.form = at, at.reach, &term{subject: c.fresh()}, &form{kinds: list, items: w.form}
	}
	c.apply(writes)
}

// parallel walks each branch from the same data, and then joins what they set.
func (c *checker) parallel(block *model.Step, at place) {
	branches, ends := make([][]write, len(block.Steps)), make([]int, len(block.Steps))
	for i, s := range block.Steps {
		mark := len(c.journal)
		c.step(s, at)
		branches[i], ends[i] = c.rewind(mark), c.clock
	}
	rivals := map[string][]write{}
	for i, writes := range branches {
		for _, w := range writes {
			c.checkRace(w, rivals[w.key])
			c.checkOverwrite(w, ends[i])
			c.store(w)
		}
		for _, w := range writes {
			rivals[w.key] = append(rivals[w.key], w)
		}
	}
}

// maxPairs bounds how many earlier steps one assignment is compared with.
const maxPairs = 16

func (c *checker) checkRace(w write, rivals []write) {
	for _, rival := range rivals[max(len(rivals)-maxPairs, 0):] {
		if w.failing || rival.failing || !c.possible(and(w.when, rival.when)) {
			continue
		}
		if a, b := w.value.constant, rival.value.constant; a == nil || b == nil || !same.holds(*a, *b) {
			c.report(source.Error, w.pos, "parallel-write",
				fmt.Sprintf("%s is also set by %s, which runs at the same time, so either value may win", dataKey(w.key), stepAt(rival.at.step)),
				"give each branch a key of its own, and combine them in a step after the block")
			return
		}
	}
}
