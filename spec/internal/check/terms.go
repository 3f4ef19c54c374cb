package check

import (
	"encoding/json"
	"fmt"
	"math/big"
	"strings"

	"github.com/sagarun/sagarun/internal/expr"
)

// term is what is known of a value: it is a constant, a subject, or one of two
// terms according to a condition.
type term struct {
	constant *point
	subject  *subject

	when            *cond
	then, otherwise *term
	weight          int
}

// maxWeight bounds the choices in a term. A larger one becomes a loose subject.
const maxWeight = 32

func constant(v any) *term {
	p := pointOf(v)
	return &term{constant: &p}
}

func (l *logic) either(when *cond, then, otherwise *term) *term {
	if otherwise.when == when {
		otherwise = otherwise.otherwise
	}
	switch weight := then.weight + otherwise.weight + 1; {
	case when == always:
		return then
	case when == never:
		return otherwise
	case weight <= maxWeight:
		return &term{when: when, then: then, otherwise: otherwise, weight: weight}
	}
	s := l.fresh()
	s.loose = true
	return &term{subject: s}
}

func (t *term) is(r relation, p point) *cond {
	switch {
	case t.constant != nil:
		return fixed(r.holds(*t.constant, p))
	case t.subject != nil:
		return test(t.subject, r, p)
	}
	return choose(t.when, t.then.is(r, p), t.otherwise.is(r, p))
}

var relations = map[string]relation{
	expr.OpLess: less, expr.OpLessEq: less | same, expr.OpEqual: same, expr.OpGreaterEq: same | greater, expr.OpGreater: greater,
}

func (c *checker) guard(g expr.Guard, at place) *cond {
	if g.Holds {
		return c.truth(g.Cond, at)
	}
	return not(c.truth(g.Cond, at))
}

// truth says when a condition holds.
func (c *checker) truth(n *expr.Node, at place) *cond {
	if known := c.logical(n, at); known != nil {
		return known
	}
	return c.term(n, at).is(same, truePoint)
}

// logical returns nil for a node that is no test and no combination of tests.
func (c *checker) logical(n *expr.Node, at place) *cond {
	if n.Kind == expr.Has {
		return c.has(n.Args[0], n.Name, at)
	}
	if n.Kind != expr.Call {
		return nil
	}
	switch n.Name {
	case expr.OpAnd:
		return and(c.truth(n.Args[0], at), c.truth(n.Args[1], at))
	case expr.OpOr:
		return or(c.truth(n.Args[0], at), c.truth(n.Args[1], at))
	case expr.OpNot:
		return not(c.truth(n.Args[0], at))
	case expr.OpNotEqual:
		return not(c.compare(n.Args[0], same, n.Args[1], at))
	case expr.OpIn:
		return c.among(n.Args[0], n.Args[1], at)
	case "hasValue":
		return c.optional(n.Args[0], at)
	}
	if r, ok := relations[n.Name]; ok {
		return c.compare(n.Args[0], r, n.Args[1], at)
	}
	return nil
}

func (c *checker) compare(left *expr.Node, r relation, right *expr.Node, at place) *cond {
	a, b := c.term(left, at), c.term(right, at)
	if a.constant != nil {
		a, b, r, left, right = b, a, r.mirrored(), right, left
	}
	switch p := b.constant; {
	case p != nil && r == same && *p == pointOf(false):
		return not(a.is(same, truePoint))
	case p != nil && (r == same || p.number != nil):
		return a.is(r, *p)
	}
	// Of two unknowns, what matters is the sign of their difference.
	x, y := c.subject(left, at), c.subject(right, at)
	if x.id > y.id {
		x, y, r = y, x, r.mirrored()
	}
	return test(c.derived("minus", x, y), r, point{number: new(big.Rat)})
}

func (c *checker) among(item, collection *expr.Node, at place) *cond {
	if name, ok := item.Value.(string); ok && (isData(collection) || c.forms[collection].only(object)) {
		return c.has(collection, name, at)
	}
	if collection.Kind != expr.List {
		return nil
	}
	found := never
	for _, element := range collection.Args {
		found = or(found, c.compare(item, same, element, at))
	}
	return found
}

func isData(n *expr.Node) bool { return n.Kind == expr.Var && n.Name == "data" }

func (c *checker) has(parent *expr.Node, name string, at place) *cond {
	if isData(parent) {
		return c.slot(name).present
	}
	return test(c.derived("has "+name, c.subject(parent, at)), same, truePoint)
}

// optional says when a.?b.c has a value. It returns nil for any other node.
func (c *checker) optional(n *expr.Node, at place) *cond {
	if n.Kind != expr.Field {
		return nil
	}
	switch outer := c.optional(n.Args[0], at); {
	case outer != nil:
		return and(outer, c.has(n.Args[0], n.Name, at))
	case n.Optional:
		return c.has(n.Args[0], n.Name, at)
	}
	return nil
}

func (c *checker) term(n *expr.Node, at place) *term {
	if known := c.logical(n, at); known != nil {
		return c.either(known, constant(true), constant(false))
	}
	switch {
	case n.Constant:
		return constant(n.Value)
	case n.Kind == expr.Field && isData(n.Args[0]):
		return c.slot(n.Name).value
	case n.Kind != expr.Call:
	case n.Name == expr.OpIf:
		return c.either(c.truth(n.Args[0], at), c.term(n.Args[1], at), c.term(n.Args[2], at))
	case n.Name == "decimal" && n.Args[0].Constant:
		return constant(json.Number(fmt.Sprint(n.Args[0].Value)))
	case n.Name == "orValue":
		if there := c.optional(n.Args[0], at); there != nil {
			return c.either(there, c.term(n.Args[0], at), c.term(n.Args[1], at))
		}
	}
	return &term{subject: c.subject(n, at)}
}

// subject gives the same result for the same computation on the same values.
func (c *checker) subject(n *expr.Node, at place) *subject {
	if key, safe, ok := n.DataKey(); ok && n.Kind == expr.Field {
		held := c.slot(key)
		if !safe && held.only != nil {
			return held.only
		}
		s := c.intern(fmt.Sprintf("data %p", held))
		s.loose = true
		return s
	}
	switch {
	case n.Constant:
		return c.intern("constant " + n.String())
	case isData(n):
		s := c.fresh()
		s.loose = true
		return s
	case n.Kind == expr.Var:
		return at.variable(n.Name).subject
	}
	args := make([]*subject, len(n.Args))
	for i, arg := range n.Args {
		args[i] = c.subject(arg, at)
	}
	s := c.derived(fmt.Sprintf("%d %q %q", n.Kind, n.Name, n.Keys), args...)
	c.forms[n].bound(s)
	if n.Kind == expr.Call && n.Name == "size" {
		s.min = new(big.Rat)
	}
	return s
}

func (l *logic) derived(how string, from ...*subject) *subject {
	var name strings.Builder
	loose := false
	for _, s := range from {
		fmt.Fprintf(&name, "%d ", s.id)
		loose = loose || s.loose
	}
	s := l.intern(name.String() + how)
	s.loose = loose
	return s
}
