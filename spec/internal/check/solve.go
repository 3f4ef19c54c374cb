package check

import (
	"math/big"
	"slices"
)

// solveBudget bounds the parts of a cond that one question may evaluate.
const solveBudget = 20_000

// possible reports whether some run surely makes q true. It says no to a
// question that is too hard.
func (l *logic) possible(q *cond) bool {
	if q.op == opFixed {
		return q == always
	}
	s := solver{budget: solveBudget, points: map[*subject][]point{}, chosen: map[*subject]point{}}
	if s.note(q); q.size > maxSize || !s.search(q, s.subjects) {
		return false
	}
	taken := map[*cond]bool{}
	for i := 0; i < len(s.subjects) && q.size <= maxSize; i++ {
		for _, fact := range l.facts[s.subjects[i]] {
			if q.size > maxSize {
				break
			}
			if !taken[fact] {
				taken[fact], q = true, and(q, fact)
				s.note(fact)
			}
		}
	}
	return q.size <= maxSize && s.search(q, s.subjects)
}

// solver tries, for each subject, one value of every sort that the tests on it
// can tell apart.
type solver struct {
	subjects []*subject
	points   map[*subject][]point
	chosen   map[*subject]point
	budget   int
}

func (s *solver) note(c *cond) {
	c.eachTest(func(t *cond) {
		if s.points[t.subject] == nil {
			s.subjects = append(s.subjects, t.subject)
		}
		s.points[t.subject] = append(s.points[t.subject], t.point)
	})
}

func (s *solver) search(q *cond, open []*subject) bool {
	if verdict := s.eval(q); verdict != nil || s.budget < 0 {
		return verdict == always
	}
	next := open[0]
	defer delete(s.chosen, next)
	candidates := next.candidates(s.points[next])
	s.budget -= 4 * len(candidates)
	for _, p := range candidates {
		if s.chosen[next] = p; s.budget >= 0 && s.search(q, open[1:]) {
			return true
		}
	}
	return false
}

// eval gives always, never, or nil if it depends on a subject not yet chosen.
func (s *solver) eval(c *cond) *cond {
	s.budget--
	switch c.op {
	case opTest:
		if p, ok := s.chosen[c.subject]; ok {
			return fixed(c.relation.holds(p, c.point))
		}
	case opNot:
		if a := s.eval(c.a); a != nil {
			return not(a)
		}
	case opAnd, opOr:
		decisive := fixed(c.op == opOr)
		a := s.eval(c.a)
		if a == decisive {
			return a
		}
		if b := s.eval(c.b); b == decisive || a != nil {
			return b
		}
	case opFixed:
		return c
	}
	return nil
}

func (s *subject) candidates(points []point) []point {
	if s.domain != nil {
		return s.domain
	}
	var out []point
	var numbers []*big.Rat
	for _, p := range points {
		if p.number != nil {
			numbers = append(numbers, p.number)
		} else if !slices.Contains(out, p) {
			out = append(out, p)
		}
	}
	if numbers == nil {
		return append(out, point{key: "anything else"})
	}
	for _, n := range s.around(numbers) {
		if (s.min == nil || n.Cmp(s.min) >= 0) && (s.max == nil || n.Cmp(s.max) <= 0) && (!s.whole || n.IsInt()) {
			out = append(out, point{number: n})
		}
	}
	return out
}

// around returns the numbers, and one in each gap between and beyond them.
func (s *subject) around(numbers []*big.Rat) []*big.Rat {
	numbers = slices.DeleteFunc(append(numbers, s.min, s.max), func(n *big.Rat) bool { return n == nil })
	slices.SortFunc(numbers, (*big.Rat).Cmp)
	numbers = slices.CompactFunc(numbers, func(a, b *big.Rat) bool { return a.Cmp(b) == 0 })
	beside := func(n *big.Rat, by int64) *big.Rat {
		floor := new(big.Int).Div(n.Num(), n.Denom())
		return new(big.Rat).SetInt(floor.Add(floor, big.NewInt(by)))
	}
	out := []*big.Rat{beside(numbers[0], -1)}
	for i, n := range numbers {
		above := beside(n, 1)
		if !s.whole && i+1 < len(numbers) {
			above.Mul(above.Add(n, numbers[i+1]), big.NewRat(1, 2))
		}
		out = append(out, n, above)
	}
	return out
}
