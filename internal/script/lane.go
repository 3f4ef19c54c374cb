package script

import (
	"slices"
	"strconv"
	"strings"

	"github.com/sagarun/sagarun/internal/model"
)

// lane says which branches and iterations a message comes from, outermost
// first. A script may expect concurrent messages in any order, but no others.
type lane []fork

type fork struct {
	block  *model.Step
	branch string
}

// laneOf puts compensations in their saga's own lane: they run one at a time.
func (s Saga) laneOf(path string, undo bool) lane {
	l := slices.Clip(s.lane)
	if undo {
		return l
	}
	for segment := range strings.SplitSeq(path, "/") {
		name, element, isIteration := strings.Cut(segment, "[")
		step, at := s.Def.Steps[name], len(l)
		for inner := step; inner.Parent != nil && inner.Parent.Kind != model.ForEach; inner = inner.Parent {
			if inner.Parent.Kind == model.Parallel {
				l = slices.Insert(l, at, fork{inner.Parent, strconv.Itoa(inner.Index)})
			}
		}
		if isIteration {
			l = append(l, fork{step, element})
		}
	}
	return l
}

func (l lane) concurrent(other lane) bool {
	for i := range min(len(l), len(other)) {
		if a, b := l[i], other[i]; a != b {
			return a.block == b.block && (a.block.Kind == model.Parallel || a.block.Concurrency > 1)
		}
	}
	return false
}
