package graph

import (
	"fmt"
	"strings"
	"unicode"

	"github.com/sagarun/sagarun/internal/model"
)

// tint is how a role looks in Mermaid and DOT.
type tint struct {
	role         role
	fill, stroke string
}

var tints = []tint{
	{roleStep, "#ffffff", "#64748b"},
	{rolePivot, "#ede9fe", "#7c3aed"},
	{roleUndo, "#fff7ed", "#c2620a"},
	{roleEvent, "#eef2ff", "#6366f1"},
	{roleCompleted, "#dcfce7", "#15803d"},
	{roleCompensated, "#ffedd5", "#c2620a"},
	{roleStuck, "#fee2e2", "#dc2626"},
}

// Mermaid returns a definition as a Mermaid flowchart.
func Mermaid(def *model.Definition) string {
	c := newChart(def)
	var b strings.Builder
	b.WriteString("flowchart TD\n")
	ids := map[role][]string{}
	c.nest(func(n *node, depth int) {
		fmt.Fprintf(&b, "%s%s%s\n", indent(depth), n.id, mermaidShape(n))
		ids[n.role] = append(ids[n.role], n.id)
	}, func(g *group, depth int) {
		fmt.Fprintf(&b, "%ssubgraph %s[%s]\n", indent(depth), g.id, mermaidText(g.label))
	}, func(_ *group, depth int) {
		b.WriteString(indent(depth) + "end\n")
	})
	for _, e := range c.edges {
		arrow := "-.->"
		if e.way == wayForward {
			arrow = "-->"
		}
		if e.label != "" {
			arrow += "|" + mermaidText(e.label) + "|"
		}
		fmt.Fprintf(&b, "  %s %s %s\n", e.from.id, arrow, e.to.id)
	}
	for _, t := range tints {
		if len(ids[t.role]) > 0 {
			fmt.Fprintf(&b, "  classDef %s fill:%s,stroke:%s,color:#0f172a\n", t.role, t.fill, t.stroke)
			fmt.Fprintf(&b, "  class %s %s\n", strings.Join(ids[t.role], ","), t.role)
		}
	}
	return b.String()
}

func mermaidShape(n *node) string {
	text := mermaidText(markedLines(n)...)
	switch n.role {
	case roleStep, roleUndo:
		return "[" + text + "]"
	case rolePivot:
		return "{{" + text + "}}"
	case roleChoice:
		return "{" + text + "}"
	case roleFork:
		return `((" "))`
	}
	return "([" + text + "])"
}

// markedLines names the pivot as such, for formats that have no badges.
func markedLines(n *node) []string {
	if n.role == rolePivot {
		return append([]string{n.lines[0] + " (pivot)"}, n.lines[1:]...)
	}
	return n.lines
}

// mermaidText quotes a label. Mermaid looks for HTML, Markdown, formulas, icons
// and directives even inside quotes, so most punctuation becomes an entity.
func mermaidText(lines ...string) string {
	var b strings.Builder
	for i, line := range lines {
		if i > 0 {
			b.WriteString("<br>")
		}
		// It finds formulas after it has read the entities, too.
		line = strings.ReplaceAll(line, "$", "$\u200b")
		for j, r := range line {
			plain := unicode.IsLetter(r) || unicode.IsDigit(r) || strings.ContainsRune(" ,()·…", r)
			// "- " and "1. " would begin a Markdown list.
			inWord := (r == '-' || r == '.') && j+1 < len(line) && line[j+1] != ' ' && j > 0
			if plain || inWord {
				b.WriteRune(r)
			} else {
				fmt.Fprintf(&b, "#%d;", r)
			}
		}
	}
	return `"` + b.String() + `"`
}
