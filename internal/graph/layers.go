package graph

import (
	"cmp"
	"math"
	"slices"
)

const (
	layerGap = 44.0
	slotGap  = 22.0
	sweeps   = 8
)

// slot is a place in a layer: a node, or a bend of an edge that passes through.
type slot struct {
	node         *node // nil for a bend
	layer        int
	x, w, h      float64 // x is the middle
	above, below []*slot
}

// drawLayers draws any chart from top to bottom, in the manner of Sugiyama.
func drawLayers(c *canvas, ch *chart) (size point) {
	slots := rank(ch)
	var layers [][]*slot
	enlist := func(s *slot) *slot {
		for len(layers) <= s.layer {
			layers = append(layers, nil)
		}
		layers[s.layer] = append(layers[s.layer], s)
		return s
	}
	for _, n := range ch.nodes {
		enlist(slots[n])
	}
	routes := make([][]*slot, len(ch.edges)) // each from its upper end
	for i, e := range ch.edges {
		upper, lower := slots[e.from], slots[e.to]
		if upper.layer > lower.layer {
			upper, lower = lower, upper
		}
		for routes[i] = []*slot{upper}; upper != lower; routes[i] = append(routes[i], upper) {
			next := lower
			if upper.layer+1 < lower.layer {
				next = enlist(&slot{layer: upper.layer + 1})
			}
			upper.below, next.above = append(upper.below, next), append(next.above, upper)
			upper = next
		}
	}
	arrange(layers)

	places, size := placeLayers(layers)
	for _, n := range ch.nodes {
		c.node(n, places[slots[n]])
	}
	for i, e := range ch.edges {
		c.curve(stroke{way: e.way, taken: c.paint.taken(e)}, trace(routes[i], places, routes[i][0].node != e.from)...)
	}
	return size
}

// rank puts each node below all that lead to it, but for edges that close a cycle.
func rank(ch *chart) map[*node]*slot {
	next := map[*node][]*node{}
	for _, e := range ch.edges {
		next[e.from] = append(next[e.from], e.to)
	}
	slots, finished := map[*node]*slot{}, []*node{}
	var visit func(n *node)
	visit = func(n *node) {
		if slots[n] != nil {
			return
		}
		w, h := naturalSize(n)
		slots[n] = &slot{node: n, w: w, h: h}
		for _, to := range next[n] {
			visit(to)
		}
		finished = append(finished, n)
	}
	for _, n := range ch.nodes {
		visit(n)
	}
	ranked := map[*node]bool{}
	for _, n := range slices.Backward(finished) {
		ranked[n] = true
		for _, to := range next[n] {
			if !ranked[to] {
				slots[to].layer = max(slots[to].layer, slots[n].layer+1)
			}
		}
	}
	return slots
}

// arrange sweeps down and up, moving each slot towards its neighbours' mean.
func arrange(layers [][]*slot) {
	for _, layer := range layers {
		spread(layer)
	}
	for sweep := range 2*sweeps + 1 {
		order, down := slices.All(layers), sweep%2 == 0
		if !down {
			order = slices.Backward(layers)
		}
		for _, layer := range order {
			for _, s := range layer {
				neighbours := s.below
				if down {
					neighbours = s.above
				}
				if len(neighbours) > 0 {
					s.x = 0
					for _, n := range neighbours {
						s.x += n.x / float64(len(neighbours))
					}
				}
			}
			slices.SortStableFunc(layer, func(a, b *slot) int { return cmp.Compare(math.Round(a.x), math.Round(b.x)) })
			spread(layer)
		}
	}
}

// spread parts slots that overlap, moving them as little as it can: neighbours
// that collide become a run, centred on where its slots want to be.
func spread(layer []*slot) {
	type run struct{ sum, n float64 }
	var runs []run
	offsets := make([]float64, len(layer))
	for i, s := range layer {
		if i > 0 {
			offsets[i] = offsets[i-1] + (layer[i-1].w+s.w)/2 + slotGap
		}
		r := run{s.x - offsets[i], 1}
		for last := len(runs) - 1; last >= 0 && runs[last].sum/runs[last].n > r.sum/r.n; last-- {
			r, runs = run{r.sum + runs[last].sum, r.n + runs[last].n}, runs[:last]
		}
		runs = append(runs, r)
	}
	i := 0
	for _, r := range runs {
		for range int(r.n) {
			layer[i].x = r.sum/r.n + offsets[i]
			i++
		}
	}
}

func placeLayers(layers [][]*slot) (places map[*slot]rect, size point) {
	left := math.Inf(1)
	for _, s := range slices.Concat(layers...) {
		left = min(left, s.x-s.w/2)
	}
	places, y := map[*slot]rect{}, margin
	for _, layer := range layers {
		height := 0.0
		for _, s := range layer {
			height = max(height, s.h)
		}
		for _, s := range layer {
			h := cmp.Or(s.h, height)
			places[s] = rect{s.x - s.w/2 - left + margin, y + (height-h)/2, s.w, h}
			size.x = max(size.x, places[s].right()+margin)
		}
		y += height + layerGap
	}
	size.y = y - layerGap + margin
	return places, size
}

// trace turns a route into points. An edge that goes up keeps clear of the
// middle, where those that go down arrive and leave.
func trace(route []*slot, places map[*slot]rect, up bool) []point {
	var points []point
	for _, s := range route {
		points = append(points, places[s].head(), places[s].foot())
	}
	points = points[1 : len(points)-1]
	if up {
		last := len(points) - 1
		points[0].x += math.Copysign(18, points[1].x-points[0].x)
		points[last].x += math.Copysign(18, points[last-1].x-points[last].x)
		slices.Reverse(points)
	}
	return points
}
