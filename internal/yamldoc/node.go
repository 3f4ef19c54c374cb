// Package yamldoc reads one YAML document into a tree of JSON values that
// remember their places. It is the only user of the YAML library, and makes up
// for what that leaves out: exact numbers, repeated keys, limits on aliases,
// and syntax errors that name the line at fault.
package yamldoc

import (
	"encoding/json"
	"maps"
	"slices"
	"strconv"

	"github.com/sagarun/sagarun/internal/source"
)

// Kind is the JSON type of a node.
type Kind int

// The kinds of node.
const (
	Null Kind = iota
	Bool
	Number
	String
	List
	Map
)

// Node is a value and its place. Aliases and merge keys are already expanded.
// Every method accepts a nil node, which stands for an absent value.
type Node struct {
	Kind Kind
	Pos  source.Pos
	// Text is a String's content, a Number's digits, or "true" or "false".
	Text   string
	Items  []*Node
	Fields map[string]Field
}

// Field is an entry of a Map. Pos is that of its key.
type Field struct {
	Key   string
	Pos   source.Pos
	Value *Node
}

// Is reports whether n is present and of that kind.
func (n *Node) Is(kind Kind) bool { return n != nil && n.Kind == kind }

// Field returns the entry with that key, or a zero Field.
func (n *Node) Field(key string) Field {
	if n == nil {
		return Field{}
	}
	return n.Fields[key]
}

// Get returns the value under key, or nil.
func (n *Node) Get(key string) *Node { return n.Field(key).Value }

// Str returns the text of a String, and "" for anything else.
func (n *Node) Str() string {
	if !n.Is(String) {
		return ""
	}
	return n.Text
}

// Elements returns the items of a List, and nil for anything else.
func (n *Node) Elements() []*Node {
	if n == nil {
		return nil
	}
	return n.Items
}

// Sorted returns a Map's entries by key, so that the order in which they were
// written never matters.
func (n *Node) Sorted() []Field {
	if n == nil {
		return nil
	}
	fields := make([]Field, 0, len(n.Fields))
	for _, key := range slices.Sorted(maps.Keys(n.Fields)) {
		fields = append(fields, n.Fields[key])
	}
	return fields
}

// Find follows keys and list indexes as far as they lead, and reports whether
// that was all the way. A list's item is a Field with the item's own place.
func (n *Node) Find(path []string) (Field, bool) {
	if n == nil {
		return Field{}, false
	}
	at := Field{Pos: n.Pos, Value: n}
	for _, key := range path {
		next := at.Value.Field(key)
		if i, err := strconv.Atoi(key); err == nil && i >= 0 && i < len(at.Value.Items) {
			next = Field{Key: key, Pos: at.Value.Items[i].Pos, Value: at.Value.Items[i]}
		}
		if next.Value == nil {
			return at, false
		}
		at = next
	}
	return at, true
}

// With returns a copy of a Map in which key holds value, or is absent if value is nil.
func (n *Node) With(key string, value *Node) *Node {
	out := &Node{Kind: Map, Fields: map[string]Field{}}
	if n != nil {
		out.Pos = n.Pos
		maps.Copy(out.Fields, n.Fields)
	}
	field, had := out.Fields[key]
	switch {
	case value == nil:
		delete(out.Fields, key)
	case had:
		out.Fields[key] = Field{Key: key, Pos: field.Pos, Value: value}
	default:
		out.Fields[key] = Field{Key: key, Pos: value.Pos, Value: value}
	}
	return out
}

// Value returns the node as nil, bool, json.Number, string, []any or map[string]any.
func (n *Node) Value() any {
	if n == nil {
		return nil
	}
	switch n.Kind {
	case Bool:
		return n.Text == "true"
	case Number:
		return json.Number(n.Text)
	case String:
		return n.Text
	case List:
		items := make([]any, len(n.Items))
		for i, item := range n.Items {
			items[i] = item.Value()
		}
		return items
	case Map:
		fields := make(map[string]any, len(n.Fields))
		for key, field := range n.Fields {
			fields[key] = field.Value.Value()
		}
		return fields
	default:
		return nil
	}
}

// FromValue is the reverse of Value. The nodes have no places.
func FromValue(v any) *Node {
	switch v := v.(type) {
	case bool:
		return &Node{Kind: Bool, Text: strconv.FormatBool(v)}
	case json.Number:
		return &Node{Kind: Number, Text: string(v)}
	case string:
		return &Node{Kind: String, Text: v}
	case []any:
		n := &Node{Kind: List, Items: make([]*Node, len(v))}
		for i, item := range v {
			n.Items[i] = FromValue(item)
		}
		return n
	case map[string]any:
		n := &Node{Kind: Map, Fields: make(map[string]Field, len(v))}
		for key, item := range v {
			n.Fields[key] = Field{Key: key, Value: FromValue(item)}
		}
		return n
	default:
		return &Node{Kind: Null}
	}
}
