// Package sample makes up a value that fits a JSON Schema, for the stand-ins of
// the sandbox and the explorer.
package sample

import (
	"encoding/json"
	"maps"
	"slices"
	"strconv"
	"strings"

	"github.com/cockroachdb/apd/v3"

	"github.com/sagarun/sagarun/internal/model"
)

// Of returns a schema's first example, or else a value built from its keywords,
// with every property that it names. A nil schema gives an empty object.
//
// A built value can still break the schema (it knows nothing of patterns), so
// check it, and ask the user for an example.
func Of(s *model.Schema) any {
	switch {
	case s == nil:
		return map[string]any{}
	case len(s.Examples) > 0:
		return s.Examples[0]
	}
	b := &builder{root: s.Doc, budget: 10_000}
	if v := b.build(s.Doc, 0); v != nil || s.Validate(map[string]any{}) != nil {
		return v
	}
	return map[string]any{}
}

type object = map[string]any

type builder struct {
	root any
	// budget bounds the parts of a value, however the schema refers to itself.
	budget int
}

// Below optionalDepth only what is required is built, which ends recursive schemas.
const optionalDepth, maxDepth = 6, 32

func (b *builder) build(schema any, depth int) any {
	s, _ := schema.(object)
	if b.budget--; depth > maxDepth || b.budget < 0 {
		return nil
	}
	s = b.flatten(s, 0)
	for _, keyword := range []string{"const", "default"} {
		if v, ok := s[keyword]; ok {
			return v
		}
	}
	for _, keyword := range []string{"examples", "enum"} {
		if values := list(s[keyword]); len(values) > 0 {
			return values[0]
		}
	}
	switch typeOf(s) {
	case "object":
		return b.object(s, depth)
	case "array":
		return b.array(s, depth)
	case "string":
		return text(s)
	case "integer", "number":
		return number(s)
	case "boolean":
		return true
	}
	return nil
}

// flatten folds into a schema what it refers to, all of allOf, and the first
// of its alternatives.
func (b *builder) flatten(s object, depth int) object {
	parts := slices.Clone(list(s["allOf"]))
	for _, keyword := range []string{"oneOf", "anyOf"} {
		if alternatives := list(s[keyword]); len(alternatives) > 0 {
			parts = append(parts, alternatives[0])
		}
	}
	if ref, ok := s["$ref"].(string); ok {
		parts = append(parts, b.resolve(ref))
	}
	if b.budget--; len(parts) == 0 || depth > maxDepth || b.budget < 0 {
		return s
	}
	flat, properties := object{}, object{}
	var required []any
	merge := func(part object) {
		maps.Copy(flat, part)
		more, _ := part["properties"].(object)
		maps.Copy(properties, more)
		required = append(required, list(part["required"])...)
	}
	for _, part := range parts {
		inner, _ := part.(object)
		merge(b.flatten(inner, depth+1))
	}
	merge(s)
	if len(properties)+len(required) > 0 {
		flat["properties"], flat["required"] = properties, required
	}
	return flat
}

func (b *builder) resolve(ref string) any {
	at := b.root
	for _, token := range strings.Split(ref, "/")[1:] {
		parent, _ := at.(object)
		at = parent[strings.NewReplacer("~1", "/", "~0", "~").Replace(token)]
	}
	return at
}

func typeOf(s object) string {
	for _, t := range append(slices.Clone(list(s["type"])), s["type"]) {
		if name, ok := t.(string); ok && name != "null" {
			return name
		}
	}
	switch {
	case s["properties"] != nil || s["required"] != nil:
		return "object"
	case s["items"] != nil:
		return "array"
	}
	return ""
}

func (b *builder) object(s object, depth int) any {
	properties, _ := s["properties"].(object)
	var names []string
	if depth < optionalDepth {
		names = slices.Sorted(maps.Keys(properties))
	}
	for _, name := range list(s["required"]) {
		if name, ok := name.(string); ok && !slices.Contains(names, name) {
			names = append(names, name)
		}
	}
	v := object{}
	for _, name := range names {
		if properties[name] != false {
			v[name] = b.build(properties[name], depth+1)
		}
	}
	return v
}

func (b *builder) array(s object, depth int) any {
	v := []any{}
	for _, item := range list(s["prefixItems"]) {
		v = append(v, b.build(item, depth+1))
	}
	want := count(s["minItems"], 0)
	if _, typed := s["items"].(object); typed && depth < optionalDepth {
		want = min(max(want, 1), count(s["maxItems"], maxCount))
	}
	for len(v) < want {
		v = append(v, b.build(s["items"], depth+1))
	}
	return v
}

var formats = map[any]string{
	"date-time": "2026-01-02T03:04:05Z", "date": "2026-01-02", "time": "03:04:05Z",
	"email": "someone@example.com", "uri": "https://example.com/", "uuid": "00000000-0000-4000-8000-000000000001",
}

// text gives digits, which also pass for an amount or an id.
func text(s object) string {
	if known, ok := formats[s["format"]]; ok {
		return known
	}
	return strings.Repeat("1", min(max(count(s["minLength"], 0), 1), count(s["maxLength"], maxCount)))
}

func number(s object) json.Number {
	n := apd.New(1, 0)
	for _, bound := range []struct {
		keyword string
		side    int
		step    int64
	}{{"minimum", -1, 0}, {"exclusiveMinimum", -1, 1}, {"maximum", 1, 0}, {"exclusiveMaximum", 1, -1}} {
		written, _ := s[bound.keyword].(json.Number)
		limit, _, err := apd.NewFromString(string(written))
		if err == nil && (n.Cmp(limit) == bound.side || (n.Cmp(limit) == 0 && bound.step != 0)) {
			_, _ = apd.BaseContext.Add(n, limit, apd.New(bound.step, 0)) // sums of checked numbers cannot fail
		}
	}
	return json.Number(n.Text('f'))
}

func list(v any) []any {
	values, _ := v.([]any)
	return values
}

const maxCount = 1000

func count(v any, otherwise int) int {
	written, _ := v.(json.Number)
	n, err := strconv.Atoi(string(written))
	if err != nil {
		return otherwise
	}
	return min(n, maxCount)
}
