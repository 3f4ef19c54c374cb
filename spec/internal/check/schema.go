package check

import (
	"maps"
	"math/big"
	"net/url"
	"slices"
	"strconv"
	"strings"

	"github.com/sagarun/sagarun/internal/model"
)

type keywords = map[string]any

// parts is a JSON Schema with its references and combinations laid flat.
type parts struct {
	root any
	// Every value meets all of sure, and perhaps some of maybe.
	sure, maybe []keywords
	// unsure says that something was not followed, which may declare any field.
	unsure bool
	budget int
}

// maxParts bounds the subschemas that are followed for one value.
const maxParts = 100

func schemaForm(s *model.Schema, origin string) *form {
	if s == nil {
		return nil
	}
	return flatten(s.Doc, []any{s.Doc}, origin)
}

func eventForm(e *model.Event) *form { return schemaForm(e.Schema, "the schema of "+e.Name) }

func flatten(root any, schemas []any, origin string) *form {
	p := &parts{root: root, budget: maxParts}
	f := &form{origin: origin, schema: p, kinds: anyKind}
	for _, s := range schemas {
		f.kinds &= p.add(s, true)
	}
	for _, s := range p.sure {
		if enum, ok := s["enum"].([]any); ok {
			f.values = enum
		} else if only, ok := s["const"]; ok {
			f.values = []any{only}
		}
	}
	if f.kinds == 0 {
		return nil // a contradiction, or what an older draft ignores beside a $ref
	}
	return f
}

// add takes in a schema, and returns the kinds that it allows.
func (p *parts) add(schema any, sure bool) kinds {
	s, ok := schema.(keywords)
	if !ok {
		return anyKind
	}
	if p.budget--; p.budget < 0 {
		p.unsure = true
		return anyKind
	}
	if sure {
		p.sure = append(p.sure, s)
	} else {
		p.maybe = append(p.maybe, s)
	}
	allowed := typeKinds(s["type"])
	if ref, ok := s["$ref"].(string); ok {
		allowed &= p.add(p.resolve(ref), sure)
	}
	p.unsure = p.unsure || s["$dynamicRef"] != nil || s["$recursiveRef"] != nil
	for _, inner := range listOf(s["allOf"]) {
		allowed &= p.add(inner, sure)
	}
	for _, key := range []string{"anyOf", "oneOf"} {
		var some kinds
		for _, inner := range listOf(s[key]) {
			some |= p.add(inner, false)
		}
		if some != 0 {
			allowed &= some
		}
	}
	for _, key := range []string{"if", "then", "else"} {
		p.add(s[key], false)
	}
	p.unsure = p.unsure || s["dependentSchemas"] != nil || s["dependencies"] != nil
	return allowed
}

func listOf(v any) []any {
	items, _ := v.([]any)
	return items
}

func typeKinds(v any) kinds {
	var k kinds
	for _, name := range append(slices.Clip(listOf(v)), v) {
		name, _ := name.(string)
		k |= kindsByName[name]
	}
	if k == 0 {
		return anyKind
	}
	return k
}

var pointerEscapes = strings.NewReplacer("~1", "/", "~0", "~")

func (p *parts) resolve(ref string) any {
	pointer, err := url.PathUnescape(ref)
	path := strings.Split(pointer, "/")
	var at any
	if err == nil && path[0] == "#" {
		at = p.root
	}
	for _, key := range path[1:] {
		if i, err := strconv.Atoi(key); err == nil && i >= 0 && i < len(listOf(at)) {
			at = listOf(at)[i]
		} else {
			fields, _ := at.(keywords)
			at = fields[pointerEscapes.Replace(key)]
		}
	}
	p.unsure = p.unsure || at == nil
	return at
}

func (p *parts) all() []keywords { return slices.Concat(p.sure, p.maybe) }

func properties(s keywords) keywords {
	fields, _ := s["properties"].(keywords)
	return fields
}

func required(schemas []keywords) []string {
	var names []string
	for _, s := range schemas {
		for _, name := range listOf(s["required"]) {
			if name, ok := name.(string); ok {
				names = append(names, name)
			}
		}
	}
	slices.Sort(names)
	return slices.Compact(names)
}

func (p *parts) field(name, origin string) (*form, bool) {
	var schemas []any
	declared := false
	for i, s := range p.all() {
		inner, ok := properties(s)[name]
		declared = declared || ok || slices.Contains(listOf(s["required"]), any(name))
		if !ok && s["patternProperties"] == nil {
			inner = s["additionalProperties"]
		}
		if i < len(p.sure) {
			schemas = append(schemas, inner)
		} else if ok {
			return nil, true // which alternative applies is not known
		}
	}
	return flatten(p.root, schemas, origin), declared
}

func (p *parts) element(origin string) *form {
	var schemas []any
	for i, s := range p.all() {
		if s["prefixItems"] != nil || i >= len(p.sure) && s["items"] != nil {
			return nil
		}
		schemas = append(schemas, s["items"])
	}
	return flatten(p.root, schemas, origin)
}

func (p *parts) names() []string {
	names := required(p.all())
	for _, s := range p.all() {
		names = slices.AppendSeq(names, maps.Keys(properties(s)))
	}
	slices.Sort(names)
	return slices.Compact(names)
}

// listsFields takes a schema with properties for the whole list, unless it says
// that there are others.
func (p *parts) listsFields() bool {
	lists := false
	for _, s := range p.all() {
		for _, key := range []string{"additionalProperties", "unevaluatedProperties", "patternProperties", "propertyNames"} {
			if s[key] != nil && s[key] != false {
				return false
			}
		}
		lists = lists || len(properties(s)) > 0
	}
	return !p.unsure && lists || p.closed()
}

func (p *parts) closed() bool {
	return !p.unsure && slices.ContainsFunc(p.sure, func(s keywords) bool {
		return s["additionalProperties"] == false && s["patternProperties"] == nil
	})
}

func (p *parts) limit(keyword string) *big.Rat {
	for _, s := range p.sure {
		if s[keyword] != nil {
			return pointOf(s[keyword]).number
		}
	}
	return nil
}
