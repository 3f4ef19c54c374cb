package yamldoc

import (
	"fmt"

	"gopkg.in/yaml.v3"

	"github.com/sagarun/sagarun/internal/source"
)

// convert copies the library's tree, expanding aliases within the limits.
// inFlow says that the node stands inside {} or [].
func (p *parser) convert(n *yaml.Node, depth int, inFlow bool) *Node {
	pos := p.pos(n)
	if !p.admit(n, depth) {
		return &Node{Pos: pos}
	}
	if n.Kind == yaml.AliasNode {
		return p.convert(n.Alias, depth, inFlow)
	}
	if n.Anchor != "" {
		if p.open == nil {
			p.open = map[*yaml.Node]bool{}
		}
		p.open[n] = true
		defer delete(p.open, n)
	}
	p.checkTag(n)
	inFlow = inFlow || n.Style&yaml.FlowStyle != 0
	switch n.Kind {
	case yaml.MappingNode:
		return p.mapping(n, depth, inFlow)
	case yaml.SequenceNode:
		list := &Node{Kind: List, Pos: pos, Items: make([]*Node, len(n.Content))}
		for i, item := range n.Content {
			list.Items[i] = p.convert(item, depth+1, inFlow)
		}
		return list
	default:
		return p.scalar(n, inFlow)
	}
}

// admit counts a node against the limits, and gives up at the first one passed.
func (p *parser) admit(n *yaml.Node, depth int) bool {
	if p.gaveUp {
		return false
	}
	if n.Kind != yaml.AliasNode {
		p.nodes++
		p.text += len(n.Value)
	}
	switch pos := p.pos(n); {
	case p.open[n.Alias]:
		p.add(pos, "yaml-syntax", fmt.Sprintf("the alias *%s is inside the value that it names", n.Value), "write the value out: it cannot contain itself")
	case p.nodes > MaxNodes:
		p.tooManyNodes(pos)
	case p.text > maxText:
		p.add(pos, "limit", fmt.Sprintf("aliases expand the file past the limit of %d MiB of text", maxText>>20), "repeat less through aliases")
	case depth > MaxDepth && (n.Kind == yaml.MappingNode || n.Kind == yaml.SequenceNode):
		p.tooDeep(pos)
	default:
		return true
	}
	p.gaveUp = true
	return false
}

func (p *parser) tooManyNodes(pos source.Pos) {
	p.add(pos, "limit", "the file passes the limit of 200,000 nodes, counted after aliases are expanded", "split the file, or repeat less through aliases")
}

func (p *parser) tooDeep(pos source.Pos) {
	p.add(pos, "limit", fmt.Sprintf("nesting passes the limit of %d levels", MaxDepth), "flatten it, or move inner steps to a saga of their own and call that")
}

func (p *parser) mapping(n *yaml.Node, depth int, inFlow bool) *Node {
	out := &Node{Kind: Map, Pos: p.pos(n), Fields: make(map[string]Field, len(n.Content)/2)}
	var merged []*Node
	for i := 0; i+1 < len(n.Content); i += 2 {
		key, content := n.Content[i], n.Content[i+1]
		pos := p.pos(key)
		if key.Kind == yaml.AliasNode {
			key = key.Alias
		}
		if !p.admit(key, depth) {
			break
		}
		if key.Kind != yaml.ScalarNode {
			return p.complexKey(n, key)
		}
		if whole := p.splitExpression(key); whole != nil {
			return whole
		}
		if key.Tag == "!!merge" {
			merged = append(merged, p.convert(content, depth, inFlow))
			continue
		}
		field := Field{Key: key.Value, Pos: pos, Value: p.convert(content, depth+1, inFlow)}
		if first, repeated := out.Fields[field.Key]; repeated {
			p.add(pos, "duplicate-key", fmt.Sprintf("the key %.60q is repeated; it is first on line %d", field.Key, first.Pos.Line), "remove one of the two; if a new list item starts here, put \"- \" before it")
			continue
		}
		out.Fields[field.Key] = field
	}
	for _, from := range merged {
		p.merge(out, from)
	}
	return out
}

// merge applies a << key: keys written out win, then earlier sources.
func (p *parser) merge(into, from *Node) {
	sources := []*Node{from}
	if from.Kind == List {
		sources = from.Items
	}
	for _, s := range sources {
		if s.Kind != Map && !p.gaveUp {
			p.add(s.Pos, "yaml-syntax", "<< merges only mappings", "give it the alias of a mapping, or a list of those")
		}
		for key, field := range s.Fields {
			if _, has := into.Fields[key]; !has {
				into.Fields[key] = field
			}
		}
	}
}

// complexKey reports a key that is itself a collection, which is how YAML
// reads the {{ x }} of other template languages.
func (p *parser) complexKey(parent, key *yaml.Node) *Node {
	pos := p.pos(parent)
	if key.Kind == yaml.MappingNode && len(key.Content) == 2 && parent.Style&yaml.FlowStyle != 0 {
		written := "${" + key.Content[0].Value + "}"
		p.add(pos, "expression-quoting", "YAML reads {{ }} as a mapping, not as an expression", "write "+written)
		return &Node{Kind: String, Pos: pos, Text: written}
	}
	p.add(p.pos(key), "yaml-syntax", "a key must be text, not a list or a mapping", "put the key in quotes")
	return &Node{Kind: Map, Pos: pos, Fields: map[string]Field{}}
}
