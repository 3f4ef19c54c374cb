package check

import (
	"encoding/json"
	"math/big"

	"github.com/sagarun/sagarun/internal/value"
)

// point is a constant that something is compared with.
type point struct {
	key    string   // the same for equal values, unless they are numbers
	number *big.Rat // nil for anything but a number
}

var truePoint = pointOf(true)

func pointOf(v any) point {
	if text, ok := v.(json.Number); ok {
		if number, ok := new(big.Rat).SetString(string(text)); ok {
			return point{number: number}
		}
	}
	return point{key: value.Key(v)}
}

// relation is a set of the ways in which a value can stand to a point.
type relation uint8

const (
	less relation = 1 << iota
	same
	greater
)

func (r relation) holds(a, b point) bool {
	if a.number == nil || b.number == nil {
		return r == same && a.number == b.number && a.key == b.key
	}
	return r&(1<<(a.number.Cmp(b.number)+1)) != 0
}

func (r relation) mirrored() relation { return r&same | r&less<<2 | r&greater>>2 }

// subject is a value that only a run can tell, such as input.total or the type
// of one step's reply. It is the same wherever it appears.
type subject struct {
	id       int
	domain   []point // nil if it can be anything
	whole    bool
	min, max *big.Rat
	// loose marks a value that is computed, in a way not followed here, from
	// data that differs from path to path.
	loose bool
	// doubtful marks the type of a reply that the file leaves partly unstated.
	doubtful bool
}

// cond is a statement about subjects: a test of one, or a combination.
type cond struct {
	op   operator
	a, b *cond

	subject  *subject
	relation relation
	point    point

	size int
}

type operator int

const (
	opTest operator = iota
	opAnd
	opOr
	opNot
	opFixed
)

var always, never = &cond{op: opFixed}, &cond{op: opFixed}

// maxSize is that of the largest question that the solver takes on.
const maxSize = 600

func test(s *subject, r relation, p point) *cond {
	return &cond{subject: s, relation: r, point: p, size: 1}
}

func fixed(b bool) *cond {
	if b {
		return always
	}
	return never
}

func and(a, b *cond) *cond { return combine(opAnd, always, never, a, b) }
func or(a, b *cond) *cond  { return combine(opOr, never, always, a, b) }

func combine(op operator, neutral, decisive, a, b *cond) *cond {
	switch {
	case a == decisive || b == decisive:
		return decisive
	case a == neutral:
		return b
	case b == neutral || a == b:
		return a
	}
	return &cond{op: op, a: a, b: b, size: min(a.size+b.size+1, maxSize+1)}
}

func not(a *cond) *cond {
	switch a.op {
	case opFixed:
		return fixed(a == never)
	case opNot:
		return a.a
	default:
		return &cond{op: opNot, a: a, size: a.size}
	}
}

func choose(when, then, otherwise *cond) *cond {
	if then == otherwise {
		return then
	}
	return or(and(when, then), and(not(when), otherwise))
}

// eachTest visits the tests in a cond, unless it is too large to solve.
func (c *cond) eachTest(visit func(*cond)) {
	switch {
	case c == nil || c.size > maxSize:
	case c.op == opTest:
		visit(c)
	default:
		c.a.eachTest(visit)
		c.b.eachTest(visit)
	}
}

// logic holds the subjects, and what is known about them on every path.
type logic struct {
	named map[string]*subject
	count int
	facts map[*subject][]*cond
}

func newLogic() *logic { return &logic{named: map[string]*subject{}, facts: map[*subject][]*cond{}} }

func (l *logic) fresh() *subject {
	l.count++
	return &subject{id: l.count}
}

// perhaps is a condition of which nothing is known.
func (l *logic) perhaps() *cond { return test(l.fresh(), same, truePoint) }

func (l *logic) intern(name string) *subject {
	if l.named[name] == nil {
		l.named[name] = l.fresh()
	}
	return l.named[name]
}

// assume files a fact under those of its subjects that it is about.
func (l *logic) assume(fact *cond, about func(*subject) bool) {
	fact.eachTest(func(t *cond) {
		if known := l.facts[t.subject]; about(t.subject) && (len(known) == 0 || known[len(known)-1] != fact) {
			l.facts[t.subject] = append(known, fact)
		}
	})
}
