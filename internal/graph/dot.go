package graph

import (
	"fmt"
	"strings"

	"github.com/sagarun/sagarun/internal/model"
)

var dotShapes = map[role]string{
	roleStart:       "shape=oval",
	rolePivot:       "shape=hexagon",
	roleChoice:      "shape=diamond",
	roleFork:        `shape=point, width=0.12, fillcolor="#64748b"`,
	roleEvent:       "shape=oval",
	roleCompleted:   "shape=oval",
	roleCompensated: "shape=oval",
	roleStuck:       "shape=oval",
}

var dotWays = map[way]string{
	wayFailure: `color="#c2620a", style=dashed`,
	waySilence: `color="#c2620a", style=dotted`,
	wayUndo:    `color="#c2620a"`,
	wayStuck:   `color="#dc2626", style=dashed`,
}

// DOT returns a definition in the language of Graphviz.
func DOT(def *model.Definition) string {
	c := newChart(def)
	var b strings.Builder
	fmt.Fprintf(&b, "digraph %s {\n", dotText(c.title))
	b.WriteString(`  graph [fontname="Helvetica", fontsize=11, style=rounded, color="#94a3b8", labeljust=l]
  node [fontname="Helvetica", fontsize=11, shape=box, style="rounded,filled", fillcolor="#ffffff"]
  edge [fontname="Helvetica", fontsize=10]
`)
	c.nest(func(n *node, depth int) {
		fmt.Fprintf(&b, "%s%s [label=%s%s]\n", indent(depth), n.id, dotText(markedLines(n)...), dotLook(n.role))
	}, func(g *group, depth int) {
		fmt.Fprintf(&b, "%ssubgraph cluster_%s {\n%slabel=%s\n", indent(depth), g.id, indent(depth+1), dotText(g.label))
	}, func(_ *group, depth int) {
		b.WriteString(indent(depth) + "}\n")
	})
	for _, e := range c.edges {
		var attributes []string
		if e.label != "" {
			attributes = append(attributes, "label="+dotText(e.label))
		}
		if look := dotWays[e.way]; look != "" {
			attributes = append(attributes, look)
		}
		fmt.Fprintf(&b, "  %s -> %s", e.from.id, e.to.id)
		if attributes != nil {
			fmt.Fprintf(&b, " [%s]", strings.Join(attributes, ", "))
		}
		b.WriteString("\n")
	}
	return b.String() + "}\n"
}

func dotLook(r role) (look string) {
	if shape := dotShapes[r]; shape != "" {
		look = ", " + shape
	}
	for _, t := range tints {
		if t.role == r {
			look += fmt.Sprintf(", fillcolor=%q, color=%q", t.fill, t.stroke)
		}
	}
	return look
}

// Graphviz reads backslash escapes and HTML entities in a quoted label.
var dotEscaper = strings.NewReplacer(`\`, `\\`, `"`, `\"`, "&", "&amp;")

func dotText(lines ...string) string {
	escaped := make([]string, len(lines))
	for i, line := range lines {
		escaped[i] = dotEscaper.Replace(line)
	}
	return `"` + strings.Join(escaped, `\n`) + `"`
}
