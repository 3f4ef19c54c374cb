package graph

import (
	"slices"

	"github.com/sagarun/sagarun/internal/model"
)

const (
	rowGap      = 34.0
	pivotGap    = 58.0 // leaves room for the line under the pivot
	branchGap   = 16.0
	blockInset  = 14.0
	blockHeader = 40.0
	forkDrop    = 24.0
	loopLane    = 16.0
	widestLabel = 380.0
	// A condition takes room above its step, and to the left for the way round.
	whenHeader = 42.0
	whenFooter = 14.0
	whenLane   = 18.0
)

// box is the room that a step takes in the forward lane.
type box struct {
	step  *model.Step
	inner []*box
	// w, h and spine leave out the room for a condition. The spine is how far
	// from the left the forward path runs.
	w, h, spine float64
}

// outer gives the measures with the room for a condition.
func (b *box) outer() (w, h, spine float64) {
	if b.step.When == nil {
		return b.w, b.h, b.spine
	}
	return b.w + whenLane, b.h + whenHeader + whenFooter, b.spine + whenLane
}

func gapAfter(s *model.Step) float64 {
	if s.Zone == model.AtPivot {
		return pivotGap
	}
	return rowGap
}

func (l *lanes) measure(s *model.Step) *box {
	b := &box{step: s}
	for _, inner := range s.Steps {
		b.inner = append(b.inner, l.measure(inner))
	}
	switch {
	case !isBlock(s):
		_, b.h = naturalSize(l.do[s])
		b.w, b.spine = l.cardWidth, l.cardWidth/2
	case s.Kind == model.Parallel:
		b.sideBySide()
	default:
		b.stacked()
	}
	if isBlock(s) && s.Parent != nil {
		b.framed()
	}
	if isStage(s) {
		b.h = max(b.h, l.undoHeight(s))
	}
	return b
}

func (b *box) stacked() {
	right := 0.0
	for i, inner := range b.inner {
		w, h, spine := inner.outer()
		b.spine, right = max(b.spine, spine), max(right, w-spine)
		if b.h += h; i > 0 {
			b.h += gapAfter(b.inner[i-1].step)
		}
	}
	b.w = b.spine + right
}

func (b *box) sideBySide() {
	var spines []float64
	for _, inner := range b.inner {
		w, h, spine := inner.outer()
		spines = append(spines, b.w+spine)
		b.w, b.h = b.w+w+branchGap, max(b.h, h)
	}
	b.w, b.h = b.w-branchGap, b.h+2*forkDrop
	b.spine = (slices.Min(spines) + slices.Max(spines)) / 2
	if len(spines)%2 == 1 {
		b.spine = spines[len(spines)/2]
	}
}

func (b *box) framed() {
	if b.step.Kind == model.ForEach {
		b.w, b.h, b.spine = b.w+loopLane, b.h+forkDrop+whenFooter, b.spine+loopLane
	}
	b.w, b.h, b.spine = b.w+2*blockInset, b.h+blockHeader+blockInset, b.spine+blockInset
	if lack := min(lineFont.width(blockLabel(b.step))+3*textInset, widestLabel) - b.w; lack > 0 && b.step.Kind != model.Parallel {
		b.w, b.spine = b.w+lack, b.spine+lack/2
	}
}

// undoHeight is what a stage's compensations take, one above the other.
func (l *lanes) undoHeight(s *model.Step) float64 {
	total := -rowGap
	for _, undone := range undoable(s) {
		_, h := naturalSize(l.undo[undone])
		total += h + rowGap
	}
	if isBlock(s) {
		total += blockHeader + blockInset + forkDrop
	}
	return total
}
