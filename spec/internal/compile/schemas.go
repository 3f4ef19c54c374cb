package compile

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/santhosh-tekuri/jsonschema/v6"
	"github.com/santhosh-tekuri/jsonschema/v6/kind"
	"golang.org/x/text/language"
	"golang.org/x/text/message"

	"github.com/sagarun/sagarun/internal/model"
	"github.com/sagarun/sagarun/internal/value"
	"github.com/sagarun/sagarun/internal/yamldoc"
)

const schemaURL = "sagarun:///schema"

// Schemas compiles each distinct JSON Schema once. Its zero value is ready.
type Schemas struct {
	compiled map[string]*jsonschema.Schema
}

// noLoader replaces the library's default, which reads any local file.
type noLoader struct{}

func (noLoader) Load(string) (any, error) {
	return nil, errors.New("only files inside the spec directory can be referred to")
}

func (s *Schemas) compile(doc any) (*jsonschema.Schema, error) {
	key := string(value.Encode(doc))
	if known := s.compiled[key]; known != nil {
		return known, nil
	}
	compiler := jsonschema.NewCompiler()
	compiler.DefaultDraft(jsonschema.Draft2020)
	compiler.UseLoader(noLoader{})
	if err := compiler.AddResource(schemaURL, doc); err != nil {
		return nil, err
	}
	compiled, err := compiler.Compile(schemaURL)
	if s.compiled == nil {
		s.compiled = map[string]*jsonschema.Schema{}
	}
	s.compiled[key] = compiled
	return compiled, err
}

// schema returns nil only for an absent value. An empty one accepts anything.
func (c *compiler) schema(n *yamldoc.Node) *model.Schema {
	if n == nil {
		return nil
	}
	s := &model.Schema{Pos: n.Pos, Doc: map[string]any{}, Check: func(any) error { return nil }}
	if !n.Is(yamldoc.Bool) && len(c.mapping(n).Sorted()) == 0 {
		return s
	}
	doc := n.Value()
	compiled, err := c.Schemas.compile(doc)
	if err != nil {
		c.invalidSchema(n, err)
		return s
	}
	s.Doc = doc
	s.Check = func(v any) error { return summarise(violations(compiled.Validate(v))) }
	for _, example := range examples(n) {
		v := example.Value()
		s.Examples = append(s.Examples, v)
		if c.restoring {
			continue
		}
		for _, broken := range violations(compiled.Validate(v)) {
			at, _ := example.Find(broken.path)
			c.reject(at.Value.Pos, "invalid-example", "the example breaks its own schema: "+broken.String(), "correct the example, or the schema")
		}
	}
	return s
}

// examples finds those of a schema, or else of the schema that it refers to.
func examples(root *yamldoc.Node) []*yamldoc.Node {
	n := root
	for range yamldoc.MaxDepth {
		pointer, local := strings.CutPrefix(n.Get("$ref").Str(), "#/")
		target, found := root.Find(strings.Split(pointer, "/"))
		if n.Get("examples") != nil || !local || !found {
			break
		}
		n = target.Value
	}
	return n.Get("examples").Elements()
}

var jsonTypes = map[string]bool{"object": true, "array": true, "string": true, "integer": true, "number": true, "boolean": true, "null": true}

func (c *compiler) invalidSchema(n *yamldoc.Node, err error) {
	invalid, ok := errors.AsType[*jsonschema.SchemaValidationError](err)
	if !ok {
		text := strings.NewReplacer(schemaURL, "", "\n", " ").Replace(err.Error())
		c.fault(n.Pos, "invalid-schema", fmt.Sprintf("the JSON Schema cannot be used: %.300s", text), "correct it; $ref takes a JSON pointer, or a file inside the spec directory")
		return
	}
	_, pointer, _ := strings.Cut(invalid.URL, "#")
	base, _ := n.Find(strings.Split(pointer, "/")[1:])
	found := violations(invalid.Err)
	for i, v := range found {
		// Of the metaschema's alternatives, only the one that got furthest is of interest.
		if i+1 < len(found) && len(found[i+1].path) >= len(v.path) && slices.Equal(found[i+1].path[:len(v.path)], v.path) {
			continue
		}
		at, _ := base.Value.Find(v.path)
		problem, remedy := v.String(), "correct it; schemas follow JSON Schema 2020-12 unless $schema names another draft"
		switch {
		case slices.Contains(v.path[max(len(v.path)-2, 0):], "type") && at.Value.Kind < yamldoc.List && !jsonTypes[at.Value.Text]:
			problem = fmt.Sprintf("%.60s is not a type%s", value.Encode(at.Value.Value()), didYouMean(c, at.Value.Text, jsonTypes))
			remedy = `write object, array, string, integer, number, boolean or "null"`
		case jsonTypes[at.Value.Str()]:
			remedy = fmt.Sprintf("write {type: %s}", at.Value.Text)
		case at.Key == "required":
			remedy = "list the required fields beside properties, as in required: [orderId]"
		}
		c.fault(at.Value.Pos, "invalid-schema", "this is not valid JSON Schema: "+problem, remedy)
	}
}

// violation is one way in which a value breaks a schema.
type violation struct {
	path []string
	text string
}

func (v violation) String() string {
	if len(v.path) == 0 {
		return v.text
	}
	return fmt.Sprintf("%.200s: %s", strings.Join(v.path, "."), v.text)
}

// violations flattens the library's error in a fixed order, which the core
// needs to be deterministic.
func violations(err error) []violation {
	root, ok := errors.AsType[*jsonschema.ValidationError](err)
	if !ok {
		return nil
	}
	english := message.NewPrinter(language.English)
	var out []violation
	var walk func(*jsonschema.ValidationError)
	walk = func(e *jsonschema.ValidationError) {
		path, causes := e.InstanceLocation, e.Causes
		switch k := e.ErrorKind.(type) {
		case *kind.AdditionalProperties:
			slices.Sort(k.Properties)
		case *kind.PropertyNames:
			path, causes = nil, nil // the library overwrites this error's location
		}
		for _, cause := range causes {
			walk(cause)
		}
		if len(causes) == 0 {
			text := strings.ReplaceAll(e.ErrorKind.LocalizedString(english), schemaURL, "")
			out = append(out, violation{path, fmt.Sprintf("%.300s", text)})
		}
	}
	walk(root)
	order := func(a, b violation) int {
		return cmp.Or(slices.Compare(a.path, b.path), strings.Compare(a.text, b.text))
	}
	slices.SortFunc(out, order)
	return slices.CompactFunc(out, func(a, b violation) bool { return order(a, b) == 0 })
}

func summarise(found []violation) error {
	const shown = 5
	if len(found) == 0 {
		return nil
	}
	var texts []string
	for _, v := range found[:min(len(found), shown)] {
		texts = append(texts, v.String())
	}
	if len(found) > shown {
		texts = append(texts, fmt.Sprintf("and %d more", len(found)-shown))
	}
	return errors.New(strings.Join(texts, "; "))
}
