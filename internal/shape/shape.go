// Package shape validates a YAML document against one of the embedded JSON
// Schemas, and words each violation for the person who wrote the file.
package shape

import (
	"bytes"
	"errors"
	"fmt"
	"slices"
	"strings"
	"sync"

	"github.com/santhosh-tekuri/jsonschema/v6"
	"github.com/santhosh-tekuri/jsonschema/v6/kind"

	"github.com/sagarun/sagarun/internal/source"
	"github.com/sagarun/sagarun/internal/yamldoc"
	"github.com/sagarun/sagarun/schema"
)

// Shape is the form of one kind of file. It is compiled when first used.
type Shape struct {
	doc      *document
	compiled func() *jsonschema.Schema
}

// The kinds of file.
var (
	Saga         = specSchema.shape("/definitions/saga")
	Choreography = specSchema.shape("/definitions/choreography")
	Tests        = specSchema.shape("/definitions/tests")
	Shared       = specSchema.shape("/definitions/shared")
	Settings     = (&document{name: "settings"}).shape("")

	specSchema = &document{name: "spec"}
)

type document struct {
	name     string
	mu       sync.Mutex
	tree     *yamldoc.Node
	compiler *jsonschema.Compiler
}

// shape panics later if the embedded schema is faulty, which any test would show.
func (d *document) shape(pointer string) *Shape {
	return &Shape{doc: d, compiled: sync.OnceValue(func() *jsonschema.Schema {
		d.mu.Lock()
		defer d.mu.Unlock()
		url := "sagarun:///" + d.name
		if d.compiler == nil {
			raw, _ := schema.Get(d.name)
			parsed, err := jsonschema.UnmarshalJSON(bytes.NewReader(raw))
			d.tree, d.compiler = yamldoc.FromValue(parsed), jsonschema.NewCompiler()
			if err = errors.Join(err, d.compiler.AddResource(url, parsed)); err != nil {
				panic(fmt.Sprintf("embedded schema %s: %v", d.name, err))
			}
		}
		return d.compiler.MustCompile(url + "#" + pointer)
	})}
}

// maxPasses bounds how deeply misspelt keys inside misspelt keys are followed.
const maxPasses = 4

// Check returns every violation. It also corrects root: a misspelt key gets
// its right name and any other unknown key goes, so that one slip draws one
// finding, here and in later checks. Free keys (x-...) go too.
func (s *Shape) Check(root *yamldoc.Node) []source.Finding {
	compiled := s.compiled()
	c := &checker{root: root, schema: s.doc.tree, guessed: map[source.Pos]bool{}}
	var violations []*jsonschema.ValidationError
	for range maxPasses {
		violations = nil
		if err, ok := errors.AsType[*jsonschema.ValidationError](compiled.Validate(root.Value())); ok {
			violations = leaves(err, nil)
		}
		before := len(c.findings)
		for _, v := range violations {
			if extra, ok := v.ErrorKind.(*kind.AdditionalProperties); ok {
				c.unknownKeys(v, extra.Properties)
			}
		}
		if len(c.findings) == before {
			break
		}
	}
	for _, v := range violations {
		c.explain(v)
	}
	c.dropFreeKeys(root, s.doc.at(compiled.Location))
	return c.findings
}

func (d *document) at(url string) *yamldoc.Node { return locate(d.tree, url) }

func locate(tree *yamldoc.Node, url string) *yamldoc.Node {
	_, pointer, _ := strings.Cut(url, "#")
	field, _ := tree.Find(strings.Split(pointer, "/")[1:])
	return field.Value
}

// leaves flattens a tree of errors. A choice stays whole, because what is wrong
// with each of its alternatives is noise.
func leaves(err *jsonschema.ValidationError, out []*jsonschema.ValidationError) []*jsonschema.ValidationError {
	switch err.ErrorKind.(type) {
	case *kind.OneOf, *kind.AnyOf:
		return append(out, err)
	}
	if len(err.Causes) == 0 {
		return append(out, err)
	}
	for _, cause := range err.Causes {
		out = leaves(cause, out)
	}
	return out
}

type checker struct {
	root, schema *yamldoc.Node
	findings     []source.Finding
	// guessed holds the places of corrected keys. The guess may be wrong, so
	// nothing more is said there.
	guessed map[source.Pos]bool
}

// dropFreeKeys removes x- keys wherever the schema allows them as extras. In a
// message's body or headers they are content, and stay.
func (c *checker) dropFreeKeys(n, rule *yamldoc.Node) {
	if rule == nil || n.Kind < yamldoc.List {
		return
	}
	if ref := rule.Get("$ref"); ref != nil {
		rule = locate(c.schema, ref.Text)
	}
	for _, more := range append(slices.Clone(rule.Get("allOf").Elements()), rule.Get("then")) {
		c.dropFreeKeys(n, more)
	}
	for _, item := range n.Items {
		c.dropFreeKeys(item, rule.Get("items"))
	}
	for key, field := range n.Fields {
		switch known := rule.Get("properties").Get(key); {
		case known != nil:
			c.dropFreeKeys(field.Value, known)
		case strings.HasPrefix(key, "x-") && rule.Get("patternProperties") != nil:
			delete(n.Fields, key)
		default:
			c.dropFreeKeys(field.Value, rule.Get("additionalProperties"))
		}
	}
}
