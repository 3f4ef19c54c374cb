// Package explore runs a saga down every path that its participants, its
// timers and an abort can take it, and reports the mistakes that it meets.
//
// The search goes through script.World states in order of the length of the
// script that leads to each, so the first way found to a mistake is the
// shortest. States that differ only in the time, in message ids or in attempts
// used are merged; moves that repeat until the attempts run out make up for that.
package explore

import (
	"container/heap"
	"context"
	"fmt"

	"github.com/sagarun/sagarun/internal/model"
	"github.com/sagarun/sagarun/internal/script"
)

// DefaultMaxStates bounds a search to some tens of seconds.
const DefaultMaxStates = 50_000

// Saga explores one saga. Its tests files supply invariants, and inputs and
// replies where the saga has no examples. The search from each input stops
// after maxStates.
func Saga(ctx context.Context, def *model.Definition, suites []*model.Suite, maxStates int) (*Report, error) {
	e := &explorer{def: def, stock: newStock(suites), findings: newFindings()}
	for _, suite := range suites {
		e.invariants = append(e.invariants, suite.Invariants...)
	}
	e.keys = newKeyer(def, e.invariants)
	inputs := e.stock.inputs(def)
	for _, input := range inputs {
		w, err := script.NewWorld(def, input.value)
		if err != nil {
			return nil, fmt.Errorf("%w; give its input schema an example that it can start from", err)
		}
		e.search(ctx, &node{world: w, input: input.value, doubt: input.doubt}, maxStates)
	}
	return e.report(len(inputs)), ctx.Err()
}

type explorer struct {
	def        *model.Definition
	invariants []model.Invariant
	stock      *stock
	keys       *keyer
	findings

	states   int
	cutShort bool
	// shortest holds the length of the shortest known script to each state.
	shortest map[key]int
	frontier frontier
	pushed   int
}

// node is a state, and the way to it.
type node struct {
	world  *script.World // nil once it is explored
	input  any
	parent *node
	moves  []move // from the parent

	// A script has a line for each message, and extra ones for moves that cannot
	// share such a line. The first written messages have theirs already.
	extra, written int
	// answered is the latest reply, which the broker may deliver again.
	answered *move
	// cause is what began the rollback.
	cause trigger
	doubt doubt

	key          key
	lines, order int
}

func (n *node) next() *node {
	return &node{
		world: n.world.Clone(), input: n.input, parent: n,
		extra: n.extra, written: n.written, answered: n.answered, cause: n.cause, doubt: n.doubt,
	}
}

func (e *explorer) search(ctx context.Context, start *node, maxStates int) {
	e.shortest, e.frontier = map[key]int{}, nil
	e.reach(start)
	for explored := 0; len(e.frontier) > 0 && ctx.Err() == nil; {
		n := heap.Pop(&e.frontier).(*node)
		if n.lines > e.shortest[n.key] {
			continue
		}
		if explored++; explored > maxStates {
			e.cutShort = true
			return
		}
		e.states++
		e.inspect(n)
		e.expand(n)
		n.world = nil
	}
}

// reach takes note of a move's result, and queues the state if no script as
// short leads there.
func (e *explorer) reach(n *node) {
	n.lines = len(n.world.Messages) + n.extra
	e.readNews(n)
	n.key = e.keys.of(n)
	if known, seen := e.shortest[n.key]; !seen || n.lines < known {
		e.pushed++
		e.shortest[n.key], n.order, n.world.News = n.lines, e.pushed, nil
		heap.Push(&e.frontier, n)
	}
}

type frontier []*node

func (f frontier) Len() int      { return len(f) }
func (f frontier) Swap(i, j int) { f[i], f[j] = f[j], f[i] }
func (f *frontier) Push(n any)   { *f = append(*f, n.(*node)) }

func (f frontier) Less(i, j int) bool {
	return f[i].lines < f[j].lines || (f[i].lines == f[j].lines && f[i].order < f[j].order)
}

func (f *frontier) Pop() any {
	last := (*f)[len(*f)-1]
	*f = (*f)[:len(*f)-1]
	return last
}
