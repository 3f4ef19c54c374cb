package simulate

import (
	"cmp"
	"maps"
	"slices"
	"strconv"
	"strings"

	"github.com/sagarun/sagarun/internal/core"
	"github.com/sagarun/sagarun/internal/model"
)

// turn is which way a step lies at one block of its family's tree.
type turn struct {
	index int
	// inOrder is set if the block's parts run one after another.
	inOrder bool
}

// position works out where a step lies from the definitions alone, so that the
// engine's own record of the order is not what it is checked against. The root
// is the topmost saga of the same rollback: a child of one that completed was
// a failed try, and rolled back by itself.
func (a *audit) position(id stepID) (root string, turns []turn) {
	s := a.byID[id.Saga]
	if root = s.ID; s.state.Parent != nil && a.byID[s.state.Parent.ID].Status == core.Compensated {
		call := callOf(s)
		root, turns = a.position(call)
		// The children of one call are not ordered here.
		turns = append(turns, turn{index: slices.IndexFunc(a.children[call], func(c stored) bool { return c.ID == s.ID })})
	}
	for segment := range strings.SplitSeq(id.Path, "/") {
		name, element, isIteration := strings.Cut(strings.TrimSuffix(segment, "]"), "[")
		step, at := a.stepOf(s.Name, name), len(turns)
		for inner := step; inner.Parent != nil; inner = inner.Parent {
			turns = slices.Insert(turns, at, turn{inner.Index, inner.Parent.Kind != model.Parallel})
			if inner.Parent.Kind == model.ForEach {
				break
			}
		}
		if isIteration {
			index, _ := strconv.Atoi(element)
			turns = append(turns, turn{index, step.Concurrency == 1})
		}
	}
	return root, turns
}

func precedes(first, second []turn) bool {
	for i := range min(len(first), len(second)) {
		if first[i] != second[i] {
			return first[i].inOrder && first[i].index < second[i].index
		}
	}
	return false
}

func (a *audit) stepIDs() []stepID {
	return slices.SortedFunc(maps.Keys(a.books.entries), func(x, y stepID) int {
		return cmp.Or(cmp.Compare(x.Saga, y.Saga), cmp.Compare(x.Path, y.Path))
	})
}

// checkOrder has each undo that is awaited over before that of any earlier step.
func (a *audit) checkOrder() {
	undone := slices.DeleteFunc(a.stepIDs(), func(id stepID) bool { return a.books.entries[id].undone == 0 })
	for _, later := range undone {
		root, laterAt := a.position(later)
		for _, earlier := range undone {
			first, second := a.books.entries[later], a.books.entries[earlier]
			if !first.undoAwaited || first.undone < second.undone {
				continue
			}
			if otherRoot, earlierAt := a.position(earlier); root == otherRoot && precedes(earlierAt, laterAt) {
				a.fail(checkReverse, "%s was undone before %s, which came after it", earlier, later)
			}
		}
	}
}

// checkExclusion sees that families which share a lock never took turns at the
// participants. Only steps with nothing to undo may land after their saga ends.
func (a *audit) checkExclusion() {
	type use struct {
		lock, root  string
		first, last int
	}
	var uses []*use
	for _, id := range a.stepIDs() {
		e, s := a.books.entries[id], a.byID[id.Saga]
		ticks := []int{e.undone}
		if step := a.stepOf(s.Name, id.Path); step.Zone != model.BeforePivot || (step.Undo != nil && step.Undo.When == nil) {
			ticks = append(ticks, e.done)
		}
		locks := s.state.Locks
		for s.state.Parent != nil {
			s = a.byID[s.state.Parent.ID]
			locks = slices.Concat(locks, s.state.Locks)
		}
		for _, tick := range slices.DeleteFunc(ticks, func(tick int) bool { return tick == 0 }) {
			for _, lock := range locks {
				i := slices.IndexFunc(uses, func(u *use) bool { return u.lock == lock && u.root == s.ID })
				if i < 0 {
					i, uses = len(uses), append(uses, &use{lock, s.ID, tick, tick})
				}
				uses[i].first, uses[i].last = min(uses[i].first, tick), max(uses[i].last, tick)
			}
		}
	}
	for i, u := range uses {
		for _, other := range uses[:i] {
			if u.lock == other.lock && u.first < other.last && other.first < u.last {
				a.fail(checkLocks, "sagas %s and %s were both at work under the lock %s", u.root, other.root, u.lock)
			}
		}
	}
}
