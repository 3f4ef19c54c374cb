package graph

import "github.com/sagarun/sagarun/internal/model"

// compensations draws those of a stage beside it.
func (l *lanes) compensations(s *model.Step, beside rect) {
	steps, r := undoable(s), rect{x: l.rail - l.undoWidth/2, y: beside.y, w: l.undoWidth}
	if isBlock(s) && len(steps) > 0 {
		l.canvas.frame(rect{r.x - 10, r.y, r.w + 20, l.undoHeight(s) - forkDrop}, "whichever took effect")
		r.y += blockHeader
	}
	for _, undone := range steps {
		_, r.h = naturalSize(l.undo[undone])
		l.put(l.undo[undone], r)
		r.y += r.h + rowGap
	}
}

// cross draws an edge that ends in the right lane.
func (l *lanes) cross(e edge) {
	from, to := l.places[e.from], l.places[e.to]
	s := stroke{way: e.way, taken: l.canvas.paint.taken(e), label: e.label}
	var route []point
	// leave begins the route at a height on the right side of its node.
	leave := func(y float64) float64 {
		route, s.at = []point{{from.right(), y}}, point{from.right() + 7, y - 4}
		return y
	}
	switch {
	case e.way == wayUndo:
		route = []point{from.head(), to.foot()}
	case e.way == waySilence:
		y := leave(from.y + 40)
		route = append(route, point{to.x, y})
	case e.way == wayStuck:
		y := leave(from.y + 40)
		route = append(route, point{l.rail, y}, to.head())
	case e.from.role == roleFork:
		y := leave(from.bottom() - forkDrop/2)
		route = append(route, point{l.rail, y}, to.foot())
	case l.undo[l.steps[e.from.name]] != nil:
		// A step that failed is not undone, so the edge passes above its compensation.
		y, turn, above := leave(from.y+21), l.edge+gutter-20, from.y-rowGap/2+3
		route = append(route, point{turn, y}, point{turn, above}, point{l.rail, above}, to.foot())
	default:
		y := leave(from.y + 21)
		route = append(route, point{l.rail, y}, to.foot())
	}
	l.canvas.elbow(s, route...)
}
