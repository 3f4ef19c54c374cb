package check

import (
	"encoding/json"
	"maps"
	"slices"
	"strings"

	"github.com/sagarun/sagarun/internal/source"
	"github.com/sagarun/sagarun/internal/value"
)

// kinds is a set of JSON types.
type kinds uint8

const (
	null kinds = 1 << iota
	boolean
	integer
	fraction
	text
	list
	object

	number  = integer | fraction
	anyKind = object<<1 - 1
)

var kindsByName = map[string]kinds{
	"null": null, "boolean": boolean, "integer": integer, "number": number, "string": text, "array": list, "object": object,
}

func (k kinds) String() string {
	if k&number == number {
		k &^= integer
	}
	var names []string
	for i, name := range []string{"null", "true or false", "an integer", "a number", "a string", "a list", "an object"} {
		if k&(1<<i) != 0 {
			names = append(names, name)
		}
	}
	if names == nil {
		return "nothing"
	}
	return strings.Join(names, " or ")
}

func kindOf(v any) kinds {
	switch v.(type) {
	case nil:
		return null
	case bool:
		return boolean
	case json.Number:
		if n := pointOf(v).number; n != nil && n.IsInt() {
			return integer
		}
		return fraction
	case string:
		return text
	case []any:
		return list
	default:
		return object
	}
}

// form is what a value can look like, by a schema or by how it is written. A
// nil form is that of a value of which nothing is known.
type form struct {
	kinds kinds
	// values lists all that it can be, if that is known.
	values []any
	// origin names the schema for messages, and pos is where a value is written.
	origin string
	pos    source.Pos

	// Of a value that is written out: all of its fields, or its elements.
	fields   map[string]*form
	elements []*form
	items    *form

	schema *parts
}

func (f *form) only(k kinds) bool { return f != nil && f.kinds != 0 && f.kinds&^k == 0 }

func (f *form) excludes(k kinds) bool { return f != nil && f.kinds&k == 0 }

func (f *form) allows(v any) bool {
	return f.values == nil || slices.ContainsFunc(f.values, func(allowed any) bool { return value.Equal(allowed, v) })
}

// union keeps little: enough for a default and the value that replaces it.
func union(a, b *form) *form {
	if a == nil || b == nil {
		return nil
	}
	return &form{kinds: a.kinds | b.kinds}
}

// field returns the form of a field, and whether the field is declared.
func (f *form) field(name string) (*form, bool) {
	switch {
	case f == nil:
		return nil, false
	case f.schema != nil:
		return f.schema.field(name, f.origin)
	}
	inner, ok := f.fields[name]
	return inner, ok
}

func (f *form) element() *form {
	switch {
	case f == nil:
		return nil
	case f.schema != nil:
		return f.schema.element(f.origin)
	}
	return f.items
}

func (f *form) names() []string {
	if f.schema != nil {
		return f.schema.names()
	}
	return slices.Sorted(maps.Keys(f.fields))
}

// eachName is names for a caller that may never ask.
func (f *form) eachName(yield func(string) bool) { slices.Values(f.names())(yield) }

// listsFields reports whether a field that is not declared is taken to be absent.
func (f *form) listsFields() bool {
	return f != nil && (f.fields != nil || f.schema != nil && f.schema.listsFields())
}

// closed reports whether a field that is not declared cannot be there.
func (f *form) closed() bool {
	return f != nil && (f.fields != nil || f.schema != nil && f.schema.closed())
}

// bound tells the solver which values a subject of this form can take.
func (f *form) bound(s *subject) {
	if f == nil {
		return
	}
	s.whole, s.domain = f.only(integer), nil
	for _, v := range f.values[:min(len(f.values), maxSize)] {
		s.domain = append(s.domain, pointOf(v))
	}
	if f.schema != nil {
		s.min, s.max = f.schema.limit("minimum"), f.schema.limit("maximum")
	}
}
