package yamldoc

import (
	"encoding/json"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"gopkg.in/yaml.v3"

	"github.com/sagarun/sagarun/internal/source"
	"github.com/sagarun/sagarun/internal/value"
)

const notPlain = yaml.SingleQuotedStyle | yaml.DoubleQuotedStyle | yaml.LiteralStyle | yaml.FoldedStyle

var (
	jsonNumber = regexp.MustCompile(`^-?(?:0|[1-9]\d*)(?:\.\d+)?(?:[eE][-+]?\d+)?$`)
	// otherNumber is what some YAML readers take for a number and JSON cannot
	// write with the same digits.
	otherNumber = regexp.MustCompile(`^[-+]?(?:(?:\d[\d_]*\.?[\d_]*|\.\d[\d_]*)(?:[eE][-+]?\d+)?|0x[\da-fA-F_]+|0o[0-7_]+|0b[01_]+|\.(?:inf|Inf|INF|nan|NaN|NAN))$`)
)

// scalar types a value from its own text, since the library would round
// numbers and make dates of strings.
func (p *parser) scalar(n *yaml.Node, inFlow bool) *Node {
	out := &Node{Kind: String, Pos: p.pos(n), Text: n.Value}
	if n.Style&yaml.TaggedStyle != 0 {
		if n.Tag != "!!int" && n.Tag != "!!float" && n.Tag != "!!bool" && n.Tag != "!!null" {
			return out
		}
	} else if n.Style&notPlain != 0 {
		return out
	}
	if !inFlow && p.cutByComment(n, out) {
		return out
	}
	switch n.Value {
	case "", "~", "null", "Null", "NULL":
		out.Kind, out.Text = Null, ""
	case "true", "True", "TRUE", "false", "False", "FALSE":
		out.Kind, out.Text = Bool, strings.ToLower(n.Value)
	default:
		if strings.IndexByte("0123456789+-.", n.Value[0]) >= 0 {
			p.number(out)
		}
	}
	return out
}

func (p *parser) number(n *Node) {
	switch {
	case jsonNumber.MatchString(n.Text):
		n.Kind = Number
		if value.Check(json.Number(n.Text)) != nil {
			p.add(n.Pos, "limit", fmt.Sprintf("the number passes the limit of %d characters or an exponent of %d", value.MaxNumberLen, value.MaxExponent), "shorten it, or put it in quotes if it is text")
			n.Text = "1"
		}
	case otherNumber.MatchString(n.Text):
		p.add(n.Pos, "ambiguous-number", fmt.Sprintf("%.40s could be text or a number, and YAML readers disagree on which", n.Text),
			fmt.Sprintf("write %.40q for text; write a number in plain decimal, such as 123 or 0.5", n.Text))
	}
}

func (p *parser) checkTag(n *yaml.Node) {
	pos := p.pos(n)
	switch {
	case p.bareTags[pos] && n.Kind == yaml.ScalarNode:
		p.add(pos, "expression-quoting", "YAML drops a leading ! as a tag", "to negate, put the ! inside the expression, as in ${!data.done}; put text in quotes")
	case n.Style&yaml.TaggedStyle == 0:
	case !slices.Contains([]string{"!!str", "!!int", "!!float", "!!bool", "!!null", "!!map", "!!seq"}, n.Tag):
		p.add(pos, "yaml-syntax", fmt.Sprintf("YAML reads %.60s as a tag, and sagarun has no such tag", n.Tag), "write a negation as ${!data.done}, and put text that starts with ! in quotes")
	}
}

// findBareTags notes each "! ", of which the library leaves no trace.
func (p *parser) findBareTags() {
	p.bareTags = map[source.Pos]bool{}
	for i, line := range p.lines {
		if !strings.Contains(line, "! ") {
			continue
		}
		column := 0
		for offset := range line {
			column++
			if strings.HasPrefix(line[offset:], "! ") {
				p.bareTags[p.at(i+1, column)] = true
			}
		}
	}
}
