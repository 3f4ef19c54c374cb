package graph

import (
	"fmt"

	"github.com/sagarun/sagarun/internal/core"
	"github.com/sagarun/sagarun/internal/model"
)

// gutter lies between the lanes, and holds the edges that cross.
const gutter = 84.0

// lanes draws a saga: its steps go down the left, and its compensations, which
// run one at a time, go back up the right.
type lanes struct {
	*machine
	steps                map[string]*model.Step
	canvas               *canvas
	cardWidth, undoWidth float64
	// edge is where the forward lane ends, and rail the middle of the other.
	edge, rail float64
	places     map[*node]rect
}

func drawLanes(c *canvas, def *model.Definition) (size point) {
	l := &lanes{machine: sagaChart(def), steps: def.Steps, canvas: c, cardWidth: 190, undoWidth: 130, places: map[*node]rect{}}
	for _, n := range l.nodes {
		switch n.role {
		case roleStep, rolePivot:
			w, _ := naturalSize(n)
			l.cardWidth = max(l.cardWidth, w)
		case roleUndo:
			w, _ := naturalSize(n)
			l.undoWidth = max(l.undoWidth, w, 180)
		}
	}
	root := l.measure(def.Root)
	spine, top := margin+root.spine, margin+pillHeight+rowGap
	l.edge = margin + root.w
	l.rail = l.edge + gutter + l.undoWidth/2
	bottom := top + root.h + gapAfter(def.Root.Steps[len(def.Root.Steps)-1])

	l.pill(l.start, point{spine, margin})
	l.pill(l.compensated, point{l.rail, margin})
	l.pill(l.completed, point{spine, bottom})
	if l.stuck != nil {
		l.pill(l.stuck, point{l.rail, bottom})
	}
	end := l.column(root, point{spine, margin + pillHeight}, top)
	l.forward(c.paint.mark(l.completed).reached(), false, end, point{spine, bottom})
	for _, e := range l.edges {
		if e.way != wayForward {
			l.cross(e)
		}
	}
	return point{l.rail + l.undoWidth/2 + margin, bottom + pillHeight + margin}
}

func (l *lanes) put(n *node, r rect) {
	l.places[n] = r
	l.canvas.node(n, r)
}

func (l *lanes) pill(n *node, head point) {
	w, h := naturalSize(n)
	l.put(n, rect{head.x - w/2, head.y, w, h})
}

// nowhere is the end of a path that does not go on.
var nowhere point

func (l *lanes) forward(taken, plain bool, points ...point) {
	if points[0] != nowhere {
		l.canvas.elbow(stroke{way: wayForward, taken: taken, plain: plain}, points...)
	}
}

// column draws a block's steps one under another, and returns where the path leaves.
func (l *lanes) column(b *box, from point, y float64) point {
	spine := from.x
	for _, inner := range b.inner {
		from = l.conditional(inner, point{spine, y}, from)
		_, h, _ := inner.outer()
		if y += h + gapAfter(inner.step); inner.step.Zone == model.AtPivot {
			l.divide(y - pivotGap/2)
		}
	}
	return from
}

func (l *lanes) divide(y float64) {
	right := l.rail + l.undoWidth/2
	fmt.Fprintf(&l.canvas.frames, "<g class=\"divide\"><path d=\"M%sL%s\"/>%s</g>\n",
		point{margin, y}, point{right, y}, textTag("label", point{margin, y + 14}, "no way back"))
}

// conditional draws a step with the path that leads to it and, if it has a
// condition, the way round it.
func (l *lanes) conditional(b *box, at point, via ...point) (leaves point) {
	m := l.canvas.paint.step(b.step.Name)
	if b.step.When == nil {
		l.forward(m.reached(), isBlock(b.step), append(via, at)...)
		return l.body(b, at)
	}
	head, foot := point{at.x, at.y + whenHeader}, point{at.x, at.y + whenHeader + b.h + whenFooter}
	skipped, left := m.status == core.Skipped, at.x-b.spine-whenLane+4
	choice := l.canvas.choice(oneLine("when "+expression(b.step.When)), at, 2*min(b.spine, b.w-b.spine)-2*textInset)
	side := point{choice.x, choice.centre().y}
	l.forward(m.reached(), false, append(via, at)...)
	l.forward(m.reached() && !skipped, isBlock(b.step), choice.foot(), head)
	l.canvas.elbow(stroke{way: wayForward, taken: skipped, plain: true, label: "no", at: point{left + 6, side.y - 5}},
		side, point{left, side.y}, point{left, foot.y}, foot)
	l.forward(m.status == core.Completed, true, l.body(b, head), foot)
	return foot
}

func (l *lanes) body(b *box, head point) (leaves point) {
	s, r := b.step, rect{head.x - b.spine, head.y, b.w, b.h}
	if isStage(s) {
		l.compensations(s, r)
	}
	if !isBlock(s) {
		if l.put(l.do[s], r); s.Kind == model.Fail {
			return nowhere
		}
		return r.foot()
	}

	l.canvas.frame(r, blockLabel(s))
	inside, foot := point{head.x, head.y + blockHeader}, point{head.x, r.bottom()}
	m := l.canvas.paint.step(s.Name)
	entered, done := m.reached() && m.status != core.Skipped, m.status == core.Completed
	switch s.Kind {
	case model.Sequence:
		l.forward(done, true, l.column(b, head, inside.y), foot)
		return foot
	case model.ForEach:
		again, left := point{head.x, foot.y - blockInset}, r.x+blockInset
		l.forward(entered, true, head, inside)
		l.forward(done, true, l.column(b, inside, inside.y+forkDrop), foot)
		l.forward(done, false, again, point{left, again.y}, point{left, inside.y}, inside)
	default:
		l.forward(entered, true, head, inside)
		l.branches(b, r, inside)
		l.forward(done, true, point{head.x, foot.y - blockInset}, foot)
	}
	l.places[l.do[s]] = r
	return foot
}

func (l *lanes) branches(b *box, r rect, fork point) {
	x, join := r.x+blockInset, point{fork.x, r.bottom() - blockInset}
	for _, branch := range b.inner {
		w, _, spine := branch.outer()
		end := l.conditional(branch, point{x + spine, fork.y + forkDrop}, fork, point{x + spine, fork.y})
		l.forward(l.canvas.paint.step(branch.step.Name).passed(), true, end, point{x + spine, join.y}, join)
		x += w + branchGap
	}
}
