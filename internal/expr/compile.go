package expr

import (
	"maps"
	"slices"
	"strconv"
	"strings"

	"github.com/sagarun/sagarun/internal/source"
)

// Compile makes a template of v, in which vars are the names in scope. at, if
// not nil, gives the position of the part of v at a path of keys and indexes.
//
// There is a template even when there are findings, so that checking can go
// on; its faulty expressions fail when evaluated.
func Compile(v any, vars []string, at func(path []string) source.Pos) (*Template, []source.Finding) {
	c := compiler{vars: vars, at: at}
	t := &Template{root: c.value(v, nil), source: v}
	t.dataReads = unguardedData(t.root)
	return t, c.findings
}

type compiler struct {
	vars     []string
	at       func(path []string) source.Pos
	findings []source.Finding
}

// fault is a finding that has no position yet.
type fault struct{ rule, message, remedy string }

func (c *compiler) report(pos source.Pos, f fault) {
	finding := source.Finding{Pos: pos, Severity: source.Error, Rule: f.rule, Message: f.message, Remedy: f.remedy}
	if last := len(c.findings) - 1; last < 0 || c.findings[last] != finding {
		c.findings = append(c.findings, finding)
	}
}

func (c *compiler) value(v any, path []string) *Node {
	var pos source.Pos
	if c.at != nil {
		pos = c.at(slices.Clip(path))
	}
	n := &Node{Kind: Literal, Pos: pos}
	switch v := v.(type) {
	case string:
		return c.text(v, pos)
	case []any:
		n.Kind = List
		for i, item := range v {
			n.Args = append(n.Args, c.value(item, append(path, strconv.Itoa(i))))
		}
	case map[string]any:
		n.Kind, n.Keys = Object, slices.Sorted(maps.Keys(v))
		for _, key := range n.Keys {
			n.Args = append(n.Args, c.value(v[key], append(path, key)))
		}
	default:
		n.Constant, n.Value = true, v
		return n
	}
	return fold(n)
}

// fold evaluates, once, a part of a template that is made only of constants.
func fold(n *Node) *Node {
	if !slices.ContainsFunc(n.Args, func(arg *Node) bool { return !arg.Constant }) {
		v, err := new(evaluation).fill(n)
		n.Value, n.Constant = v, err == nil
	}
	return n
}

// text splits a string into what is literal and what is evaluated.
func (c *compiler) text(s string, pos source.Pos) *Node {
	n := &Node{Kind: Text, Pos: pos, Source: s}
	var literal strings.Builder
	flush := func() {
		n.Args = append(n.Args, &Node{Kind: Literal, Pos: pos, Constant: true, Value: literal.String()})
		literal.Reset()
	}
	for {
		before, after, found := strings.Cut(s, "${")
		literal.WriteString(before)
		if !found {
			break
		}
		if strings.HasSuffix(before, "$") {
			literal.WriteByte('{')
			s = after
			continue
		}
		end := closingBrace(after)
		if end < 0 {
			c.report(pos, fault{
				ruleSyntax, "the expression " + clip("${"+after) + " is not closed",
				`close it, and any string in it, or write $${ for a literal ${; in YAML, quote a value that holds " #" or stands inside {} or []`,
			})
			return &Node{Kind: Unknown, Pos: pos, Source: n.Source}
		}
		if literal.Len() > 0 {
			flush()
		}
		n.Args = append(n.Args, c.expression(after[:end], pos))
		s = after[end+1:]
	}
	if literal.Len() > 0 || len(n.Args) == 0 {
		flush()
	}
	if len(n.Args) == 1 {
		return n.Args[0]
	}
	return fold(n)
}

func (c *compiler) expression(code string, pos source.Pos) *Node {
	n, faults := parse(code, c.vars)
	for _, f := range faults {
		c.report(pos, f)
	}
	if len(faults) > 0 {
		n = &Node{Kind: Unknown}
	}
	n.place(pos)
	n.Source = "${" + code + "}"
	return n
}
