package load

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/sagarun/sagarun/internal/source"
	"github.com/sagarun/sagarun/internal/suggest"
	"github.com/sagarun/sagarun/internal/yamldoc"
)

// The keywords of JSON Schema, by what they hold.
var (
	holdSchemas = strings.Fields(`additionalItems additionalProperties allOf anyOf contains contentSchema else if items
		not oneOf prefixItems propertyNames then unevaluatedItems unevaluatedProperties`)
	nameSchemas = strings.Fields(`$defs definitions dependencies dependentSchemas patternProperties properties`)
	keywords    = slices.Concat(holdSchemas, nameSchemas, strings.Fields(`$anchor $comment $dynamicAnchor $dynamicRef $id id
		$recursiveAnchor $recursiveRef $ref $schema $vocabulary const contentEncoding contentMediaType default dependentRequired
		deprecated description enum examples exclusiveMaximum exclusiveMinimum format maxContains maxItems maxLength maxProperties
		maximum minContains minItems minLength minProperties minimum multipleOf pattern readOnly required title type uniqueItems writeOnly`))
)

// eachSubschema visits n and the schemas inside it, in a fixed order. Examples
// and constants are data, whatever keys they have.
func eachSubschema(n *yamldoc.Node, visit func(*yamldoc.Node)) {
	for _, item := range n.Elements() {
		eachSubschema(item, visit)
	}
	if !n.Is(yamldoc.Map) {
		return
	}
	visit(n)
	for _, key := range holdSchemas {
		eachSubschema(n.Get(key), visit)
	}
	for _, key := range nameSchemas {
		for _, field := range n.Get(key).Sorted() {
			eachSubschema(field.Value, visit)
		}
	}
}

var typeNames = []string{"object", "array", "string", "integer", "number", "boolean"}

// checkKeywords warns of slips that JSON Schema would pass over in silence,
// leaving the value unchecked. Other unknown keywords are annotations.
func (b *bundler) checkKeywords(n *yamldoc.Node) {
	for key, field := range n.Fields {
		if slices.Contains(keywords, key) || strings.HasPrefix(key, "x-") {
			continue
		}
		f := problem(field.Pos, "unknown-keyword", fmt.Sprintf("JSON Schema ignores the keyword %.60q", key), "")
		f.Severity = source.Warning
		meant, near := suggest.Nearest(key, keywords)
		isField := slices.Contains(typeNames, cmp.Or(field.Value.Str(), field.Value.Get("type").Str()))
		switch {
		case near && (!isField || meant == "type" || meant == "items"):
			f.Message += fmt.Sprintf("; did you mean %q?", meant)
			f.Remedy = fmt.Sprintf("write %q, or start the keyword with x- if it is your own", meant)
		case isField:
			f.Remedy = fmt.Sprintf("if it is a field, describe it under properties, as in properties: {%.60s: {type: ...}}", key)
		default:
			continue
		}
		b.report(f)
	}
}

// maxApplied bounds the subschemas that validation applies to one value.
// References can double their number at each step, as aliases can.
const maxApplied = 10_000

// multiplies reports whether some part of a self-contained schema passes maxApplied.
func multiplies(root *yamldoc.Node) bool {
	counts := map[*yamldoc.Node]int{}
	var count func(n *yamldoc.Node) int
	count = func(n *yamldoc.Node) int {
		if n == nil || counts[n] > 0 {
			return counts[n]
		}
		counts[n] = 1 // the library refuses a cycle when it meets one
		inner := slices.Clone(n.Elements())
		for _, key := range []string{"allOf", "anyOf", "oneOf", "not", "if", "then", "else"} {
			inner = append(inner, n.Get(key))
		}
		if pointer, local := strings.CutPrefix(n.Get("$ref").Str(), "#"); local {
			target, _ := root.Find(splitPointer(pointer))
			inner = append(inner, target.Value)
		}
		total := 1
		for _, part := range inner {
			total = min(total+count(part), maxApplied+1)
		}
		counts[n] = total
		return total
	}
	found := false
	eachSubschema(root, func(n *yamldoc.Node) { found = found || count(n) > maxApplied })
	return found
}
