package core

import (
	"container/heap"
	"maps"
	"slices"
	"strings"

	"github.com/sagarun/sagarun/internal/value"
)

// index answers questions about all of a state's nodes without visiting them.
// It is derived from the nodes and never stored.
type index struct {
	busy   map[string]bool // steps, not blocks, that are at work going forward
	stuck  map[string]bool
	unsent int
	timers timers
	tries  map[string]tryRef // by message id; nil until first needed
	// collected is the size of what each loop's iterations have collected.
	collected map[string]int
}

// tryRef is what a message id stands for.
type tryRef struct {
	path string
	undo bool
	try  int
}

func (s *State) reindex() {
	s.index = index{busy: map[string]bool{}, stuck: map[string]bool{}}
	for path, n := range s.Nodes {
		s.indexNode(path, n)
	}
}

func (s *State) indexNode(path string, n *Node) {
	if n.Status == Running && n.isLeaf() {
		s.index.busy[path] = true
	}
	if n.Stuck != "" {
		s.index.stuck[path] = true
	}
	if n.Due != 0 {
		heap.Push(&s.index.timers, timer{n.Due, path})
	}
	s.index.unsent += n.unsent()
	s.index.countCollected(path, n, 1)
	if s.index.tries != nil {
		s.indexTries(path, n)
	}
}

// replaceNode costs the same however large the state is, which keeps a long
// loop linear when several machines take turns at it.
func (s *State) replaceNode(path string, n *Node) {
	if old := s.Nodes[path]; old != nil {
		delete(s.index.busy, path)
		delete(s.index.stuck, path)
		s.index.unsent -= old.unsent()
		s.index.countCollected(path, old, -1)
	}
	s.Nodes[path] = n
	s.indexNode(path, n)
}

func (x *index) countCollected(path string, n *Node, sign int) {
	if len(n.Collected) == 0 {
		return
	}
	if x.collected == nil {
		x.collected = map[string]int{}
	}
	loop := path[:max(strings.LastIndexByte(path, '['), 0)]
	x.collected[loop] += sign * sizeOf(n.Collected)
}

func sizeOf(values map[string]any) (size int) {
	for _, v := range values {
		size += len(value.Encode(v))
	}
	return size
}

func (n *Node) unsent() (count int) {
	for _, x := range []*Exchange{n.Do, n.Undo} {
		if x != nil && x.Unsent {
			count++
		}
	}
	return count
}

// isLeaf tells a running step from a running block: an action has an exchange,
// a wait has a match or its event, and a sleep has a timer.
func (n *Node) isLeaf() bool { return n.Do != nil || n.Match != nil || n.Kept != nil || n.Due != 0 }

func (s *State) findTry(id string) (tryRef, bool) {
	if s.index.tries == nil {
		s.index.tries = map[string]tryRef{}
		for path, n := range s.Nodes {
			s.indexTries(path, n)
		}
	}
	ref, ok := s.index.tries[id]
	return ref, ok
}

func (s *State) indexTries(path string, n *Node) {
	for _, undo := range []bool{false, true} {
		x := n.exchange(undo)
		for try := 1; x != nil && try <= x.Try; try++ {
			s.index.tries[s.MessageID(path, undo, try)] = tryRef{path, undo, try}
		}
	}
}

func (n *Node) exchange(undo bool) *Exchange {
	if undo {
		return n.Undo
	}
	return n.Do
}

// Due returns when the saga next needs a Timer input, or zero.
func (s *State) Due() Instant {
	next, _ := s.nextTimer()
	if s.Deadline != 0 && (next.due == 0 || s.Deadline < next.due) {
		return s.Deadline
	}
	return next.due
}

// nextTimer discards timers that were moved or stopped since they were set.
func (s *State) nextTimer() (timer, bool) {
	for len(s.index.timers) > 0 {
		if first := s.index.timers[0]; s.Nodes[first.path].Due == first.due {
			return first, true
		}
		heap.Pop(&s.index.timers)
	}
	return timer{}, false
}

type timer struct {
	due  Instant
	path string
}

type timers []timer

func (h timers) Len() int      { return len(h) }
func (h timers) Swap(i, j int) { h[i], h[j] = h[j], h[i] }
func (h *timers) Push(x any)   { *h = append(*h, x.(timer)) }

func (h timers) Less(i, j int) bool {
	if h[i].due != h[j].due {
		return h[i].due < h[j].due
	}
	return comparePaths(h[i].path, h[j].path) < 0
}

func (h *timers) Pop() any {
	last := (*h)[len(*h)-1]
	*h = (*h)[:len(*h)-1]
	return last
}

func sortedPaths[V any](set map[string]V) []string {
	return slices.SortedFunc(maps.Keys(set), comparePaths)
}
