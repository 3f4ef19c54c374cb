// Package graph draws a saga's state machine, or a choreography's flow of
// events, as Mermaid, DOT or SVG.
//
// A definition becomes a chart of nodes and edges. Mermaid and DOT are that
// chart written out; SVG places it too, and so needs no other program.
package graph

import (
	"fmt"
	"strconv"
	"strings"

	"github.com/sagarun/sagarun/internal/model"
)

// Draw returns a definition in a format: mermaid, dot or svg.
func Draw(def *model.Definition, format string) (string, error) {
	switch format {
	case "mermaid":
		return Mermaid(def), nil
	case "dot":
		return DOT(def), nil
	case "svg":
		return SVG(def, nil), nil
	}
	return "", fmt.Errorf("%.40q is not a format; use mermaid, dot or svg", format)
}

// role says what a node stands for. It is also its class in every format.
type role string

const (
	roleStart       role = "start"
	roleStep        role = "step"
	rolePivot       role = "pivot"
	roleUndo        role = "undo"
	roleChoice      role = "choice"
	roleFork        role = "fork"
	roleEvent       role = "event"
	roleCompleted   role = "completed"
	roleCompensated role = "compensated"
	roleStuck       role = "stuck"
)

// way says why an edge is taken.
type way string

const (
	wayForward way = "forward"
	wayFailure way = "failure"
	waySilence way = "silence"
	wayUndo    way = "back"
	wayStuck   way = "halt"
)

type node struct {
	id    string
	role  role
	lines []string // the first is the title
	about string   // the user's description
	// name is that of the step or event whose progress colours the node.
	name string
	// reaction is set on a choreography's services.
	reaction *model.Reaction
	group    *group
}

// group is a block of steps.
type group struct {
	id, label string
	parent    *group
}

type edge struct {
	from, to *node
	way      way
	label    string
}

type chart struct {
	title  string
	nodes  []*node
	groups []*group
	edges  []edge
}

func newChart(def *model.Definition) *chart {
	if def.Choreography != nil {
		return choreographyChart(def)
	}
	return sagaChart(def).chart
}

// add gives the node an id of ours, so that no user's text is ever one.
func (c *chart) add(n node) *node {
	n.id = "n" + strconv.Itoa(len(c.nodes))
	c.nodes = append(c.nodes, &n)
	return &n
}

func (c *chart) ending(r role) *node { return c.add(node{role: r, lines: []string{string(r)}}) }

func (c *chart) link(from, to *node, w way, label string) {
	c.edges = append(c.edges, edge{from, to, w, label})
}

// nest visits the nodes and groups as a tree.
func (c *chart) nest(visit func(n *node, depth int), enter, leave func(g *group, depth int)) {
	nodes, groups := map[*group][]*node{}, map[*group][]*group{}
	for _, n := range c.nodes {
		nodes[n.group] = append(nodes[n.group], n)
	}
	for _, g := range c.groups {
		groups[g.parent] = append(groups[g.parent], g)
	}
	var walk func(g *group, depth int)
	walk = func(g *group, depth int) {
		for _, n := range nodes[g] {
			visit(n, depth)
		}
		for _, inner := range groups[g] {
			enter(inner, depth)
			walk(inner, depth+1)
			leave(inner, depth)
		}
	}
	walk(nil, 1)
}

func indent(depth int) string { return strings.Repeat("  ", depth) }
