package check

import (
	"slices"

	"github.com/sagarun/sagarun/internal/expr"
	"github.com/sagarun/sagarun/internal/model"
	"github.com/sagarun/sagarun/internal/source"
)

// slot is what is known of one key of data at one point. It never changes.
type slot struct {
	// present says when the key is there. usable adds the cases in which the
	// author is trusted to know that it is.
	present, usable *cond
	value           *term
	only            *subject // the value, if just one step can have set it
	form            *form
	last            *write // nil if nothing has set it
}

// write is one assignment, and when it happens.
type write struct {
	key           string
	pos           source.Pos
	at            place
	when, trusted *cond
	value         *term
	form          *form
	// failing says that it comes with a reply that does not let the saga go on.
	failing bool
	// reply names a reply that sets the key, where others do not.
	reply string

	before *slot
}

func (c *checker) slot(key string) *slot {
	if c.slots[key] == nil {
		c.slots[key] = &slot{present: never, usable: never, value: &term{subject: c.fresh()}}
	}
	return c.slots[key]
}

// assign checks a set, and returns its writes without making them.
func (c *checker) assign(set []model.Assignment, at place) []write {
	writes := make([]write, len(set))
	for i, a := range set {
		f := c.template(a.Value, at)
		writes[i] = write{key: a.Key, pos: a.Pos, at: at, when: at.reach, trusted: never, value: c.term(a.Value.Tree(), at), form: f}
	}
	return writes
}

func (c *checker) apply(writes []write) {
	for _, w := range writes {
		c.checkOverwrite(w, 0)
		c.store(w)
	}
}

func (c *checker) store(w write) {
	old := c.slot(w.key)
	next := *old
	next.usable = or(old.usable, or(w.when, w.trusted))
	if w.when != never {
		next.present, next.value = or(old.present, w.when), c.either(w.when, w.value, old.value)
		next.last, next.only, next.form = &w, w.value.subject, w.form
		if old.last != nil && w.when != always {
			next.only, next.form = nil, union(old.form, w.form)
		}
	}
	w.before = old
	c.slots[w.key], c.journal = &next, append(c.journal, w)
}

// rewind takes back the writes since the journal had that length, and returns them.
func (c *checker) rewind(mark int) []write {
	writes := slices.Clone(c.journal[mark:])
	for _, w := range slices.Backward(writes) {
		c.slots[w.key] = w.before
	}
	c.journal = c.journal[:mark]
	return writes
}

// read is an unguarded use of a slot.
type read struct {
	slot  *slot
	reach *cond
}

func (c *checker) checkReads(root *expr.Node, at place) {
	root.WalkGuarded(nil, func(n *expr.Node, guards []expr.Guard) {
		key, safe, ok := n.DataKey()
		if !ok {
			return
		}
		if safe {
			c.checkTested(n.Pos, key)
			return
		}
		held, reach := c.slot(key), at.reach
		if held.present == always || c.settled[read{held, reach}] || slices.Contains(at.shown, key) {
			return
		}
		for _, g := range guards {
			if slices.Contains(g.Present(), key) {
				return
			}
			reach = and(reach, c.guard(g, at))
		}
		if c.sites[key] == nil || c.possible(and(reach, not(held.usable))) && !mayImply(reach, held) {
			c.reportUnset(n.Pos, key, at)
		} else if !at.undo {
			// A reply that was trusted to set the key, and did not, gets no further.
			c.settled[read{held, reach}] = true
			c.assume(or(not(reach), held.present), func(s *subject) bool { return s.doubtful })
		}
	})
}

// mayImply reports whether a condition looks at data in a way that is not
// followed here, and so may be the author's test that the key is there.
func mayImply(reach *cond, held *slot) bool {
	loose := map[*subject]bool{}
	reach.eachTest(func(t *cond) {
		if t.subject.loose {
			loose[t.subject] = true
		}
	})
	held.usable.eachTest(func(t *cond) { delete(loose, t.subject) })
	return held.last != nil && len(loose) > 0
}
