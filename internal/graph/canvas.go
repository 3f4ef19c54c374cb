package graph

import (
	"fmt"
	"html"
	"slices"
	"strings"
)

const (
	margin     = 20.0
	textInset  = 12.0
	lineHeight = 16.0
	pillHeight = 30.0
	widestCard = 290.0
	headLength = 7.0
)

// canvas collects a picture in layers, from the back to the front.
type canvas struct {
	paint                            *painter
	frames, edges, takenEdges, nodes strings.Builder
}

func isPill(n *node) bool { return n.role != roleStep && n.role != rolePivot && n.role != roleUndo }

// naturalSize is what a node needs for its text, within bounds.
func naturalSize(n *node) (w, h float64) {
	w = titleFont.width(n.lines[0])
	for _, line := range n.lines[1:] {
		w = max(w, lineFont.width(line))
	}
	w = min(max(w+2*textInset+1, 84), widestCard)
	if isPill(n) {
		return w, pillHeight
	}
	return w, 20 + lineHeight*float64(len(n.lines))
}

func (c *canvas) node(n *node, r rect) {
	m, class := c.paint.mark(n), "node "+string(n.role)
	if m.status != "" {
		class += " is-" + string(m.status)
	}
	tip := strings.TrimSpace(strings.Join(n.lines, "\n") + "\n" + n.about)
	fmt.Fprintf(&c.nodes, `<g class="%s" data-step="%s"><title>%s</title>`,
		html.EscapeString(class), html.EscapeString(oneLine(n.name)), html.EscapeString(tip))

	radius, at, align := 8.0, point{r.x + textInset, r.y + 23}, ""
	if isPill(n) {
		radius, at.y = r.h/2, r.y+19.5
	}
	if isPill(n) || n.reaction != nil {
		at.x, align = r.centre().x, " mid"
	}
	c.nodes.WriteString(r.tag("paper", radius) + r.tag("card", radius))
	c.nodes.WriteString(textTag("name"+align, at, titleFont.fit(n.lines[0], r.w-2*textInset)))
	for _, line := range n.lines[1:] {
		at.y += lineHeight
		c.nodes.WriteString(textTag("line"+align, at, lineFont.fit(line, r.w-2*textInset)))
	}
	if n.role == rolePivot {
		c.badge("badge key", "pivot", point{r.x + 8 + badgeWidth("pivot"), r.y})
	}
	if m.badge != "" {
		c.badge("badge", m.badge, point{r.right() + 5, r.y})
	}
	c.nodes.WriteString("</g>\n")
}

func badgeWidth(text string) float64 { return badgeFont.width(text) + 12 }

func (c *canvas) badge(class, text string, right point) {
	r := rect{right.x - badgeWidth(text), right.y - 8, badgeWidth(text), 16}
	fmt.Fprintf(&c.nodes, `<g class=%q>%s%s</g>`, class, r.tag("pill", 8), textTag("mid", point{r.centre().x, r.y + 11.5}, text))
}

// frame draws a block's outline. Its label is in front of the path that enters it.
func (c *canvas) frame(r rect, label string) {
	fmt.Fprintf(&c.frames, "<g class=\"frame\">%s</g>\n", r.tag("block", 12))
	shown := lineFont.fit(label, r.w-2*textInset-8)
	tab := rect{r.x + 8, r.y + 7, lineFont.width(shown) + 14, 19}
	fmt.Fprintf(&c.nodes, "<g class=\"tab\"><title>%s</title>%s%s</g>\n", html.EscapeString(label),
		tab.tag("pill", 5), textTag("mid", point{tab.centre().x, tab.y + 13.5}, shown))
}

// choice draws a condition, which is shown in full where the pointer rests on it.
func (c *canvas) choice(text string, head point, room float64) rect {
	shown := lineFont.fit(text, room-textInset)
	w := lineFont.width(shown) + 2*textInset
	r := rect{head.x - w/2, head.y, w, 22}
	fmt.Fprintf(&c.nodes, "<g class=\"choice\"><title>%s</title>%s%s</g>\n", html.EscapeString(text),
		r.tag("card", 11), textTag("mid", point{head.x, r.y + 15}, shown))
	return r
}

// stroke is an edge as it is drawn.
type stroke struct {
	way   way
	taken bool
	// plain leaves out the arrowhead.
	plain bool
	label string
	at    point // where the label begins
}

// elbow draws a line through points, with rounded corners.
func (c *canvas) elbow(s stroke, points ...point) {
	points = slices.CompactFunc(points, func(a, b point) bool { return a.distance(b) < 0.5 })
	last := len(points) - 1
	if last < 1 {
		return
	}
	path := "M" + points[0].String()
	for i := 1; i < last; i++ {
		before, corner, after := points[i-1], points[i], points[i+1]
		radius := min(9, corner.distance(before)/2, corner.distance(after)/2)
		path += fmt.Sprintf("L%sQ%s %s", corner.towards(before, radius), corner, corner.towards(after, radius))
	}
	end := points[last]
	if !s.plain {
		end = end.towards(points[last-1], 3)
	}
	c.edge(s, path+"L"+end.String(), points[last-1], points[last])
}

// curve draws a line that leaves and meets each point vertically.
func (c *canvas) curve(s stroke, points ...point) {
	tip := points[len(points)-1]
	approach := point{tip.x, tip.y - headLength}
	if points[len(points)-2].y > tip.y {
		approach.y = tip.y + headLength
	}
	path, from := "M"+points[0].String(), points[0]
	for _, to := range append(slices.Clone(points[1:len(points)-1]), approach) {
		middle := (from.y + to.y) / 2
		path += fmt.Sprintf("C%s %s %s", point{from.x, middle}, point{to.x, middle}, to)
		from = to
	}
	c.edge(s, path, approach, tip)
}

func (c *canvas) edge(s stroke, path string, before, tip point) {
	layer, class := &c.edges, "edge "+string(s.way)
	if s.taken {
		layer, class = &c.takenEdges, class+" taken"
	}
	fmt.Fprintf(layer, `<g class=%q><path d=%q/>`, class, path)
	if !s.plain {
		base := tip.towards(before, headLength)
		dx, dy := (tip.y-base.y)*0.58, (base.x-tip.x)*0.58
		fmt.Fprintf(layer, `<path class="head" d="M%sL%sL%sZ"/>`, tip, point{base.x + dx, base.y + dy}, point{base.x - dx, base.y - dy})
	}
	if s.label != "" {
		layer.WriteString(textTag("label", s.at, s.label))
	}
	layer.WriteString("</g>\n")
}
