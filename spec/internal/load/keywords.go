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
