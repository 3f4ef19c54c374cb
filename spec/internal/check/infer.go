package check

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/sagarun/sagarun/internal/expr"
	"github.com/sagarun/sagarun/internal/model"
	"github.com/sagarun/sagarun/internal/source"
)

// infer works out the form of a node, and checks the fields that it reads.
func (c *checker) infer(n *expr.Node, at place) *form {
	if n.Kind == expr.Loop {
		return c.inferLoop(n, at)
	}
	args := make([]*form, len(n.Args))
	for i, arg := range n.Args {
		args[i] = c.infer(arg, at)
	}
	var f *form
	switch n.Kind {
	case expr.Literal:
		f = &form{kinds: kindOf(n.Value), values: []any{n.Value}}
	case expr.Text:
		f = &form{kinds: text}
	case expr.Var, expr.Local:
		f = at.variable(n.Name).form
	case expr.Field:
		f = c.inferField(n, args[0])
	case expr.Has:
		c.inferField(n, args[0])
		f = &form{kinds: boolean}
	case expr.Index:
		if args[0].only(list) && !n.Optional {
			f = args[0].element()
		}
	case expr.List:
		f = &form{kinds: list, elements: args}
		if len(args) > 0 {
			f.items = args[0]
			for _, other := range args[1:] {
				f.items = union(f.items, other)
			}
		}
	case expr.Object:
		f = &form{kinds: object, fields: map[string]*form{}}
		for i, key := range n.Keys {
			f.fields[key] = args[i]
		}
	case expr.Call:
		f = c.inferCall(n, args)
	case expr.Unknown, expr.Loop:
	}
	if f != nil {
		placed := *f
		placed.pos, f = n.Pos, &placed
	}
	c.forms[n] = f
	return f
}

// inferLoop gives the variable of list.map(x, ...) the form of the elements.
func (c *checker) inferLoop(n *expr.Node, at place) *form {
	over := c.infer(n.Args[0], at)
	c.infer(n.Args[1], at)
	for i, name := range n.Keys {
		var f *form
		if i == len(n.Keys)-1 && over.only(list) {
			f = over.element()
		}
		at.vars = append(slices.Clip(at.vars), variable{name: name, form: f, subject: &subject{}})
	}
	c.infer(n.Args[2], at)
	c.infer(n.Args[3], at)
	return nil
}

// noteTests records the fields that the author knows may be missing.
func (c *checker) noteTests(root *expr.Node) {
	root.Walk(func(n *expr.Node) {
		if n.Kind == expr.Has || n.Kind == expr.Field && n.Optional {
			c.tested[n.Name] = true
		} else if n.Kind == expr.Call && n.Name == expr.OpIn {
			if name, ok := n.Args[0].Value.(string); ok {
				c.tested[name] = true
			}
		}
	})
}

func (c *checker) inferField(n *expr.Node, parent *form) *form {
	if isData(n.Args[0]) {
		if n.Optional || c.slots[n.Name] == nil {
			return nil
		}
		return c.slots[n.Name].form
	}
	f, declared := parent.field(n.Name)
	guarded := n.Kind == expr.Has || n.Optional
	subject := fmt.Sprintf("%.200s", n.Args[0])
	switch {
	case declared || c.tested[n.Name] && !guarded:
	case parent.excludes(object) && !guarded:
		c.report(source.Error, n.Pos, "unknown-field", fmt.Sprintf("%s is %s, so it has no field %.200q", subject, parent.kinds, n.Name), scalarRemedy(parent))
	case parent.listsFields():
		hint := c.didYouMean(n.Name, parent.eachName)
		message := fmt.Sprintf("%s has no field %.200q%s", subject, n.Name, hint)
		if !guarded {
			c.report(source.Error, n.Pos, "unknown-field", message, c.fieldRemedy(parent))
		} else if hint != "" {
			c.report(source.Note, n.Pos, "unknown-field", message, c.fieldRemedy(parent))
		}
	}
	if guarded || !declared && parent.listsFields() {
		return nil
	}
	return f
}

func scalarRemedy(f *form) string {
	switch {
	case f.only(list):
		return "write size(x) for its length, x[0] for an element, or x.map(e, e.field) for a field of each"
	case f.only(null) && f.origin != "":
		return "add it to " + f.origin
	}
	return "use the value itself, or correct " + cmp.Or(f.origin, "the step that sets it")
}

func (c *checker) fieldRemedy(f *form) string {
	if c.suggestions > maxSuggestions {
		return "correct the name, or declare the field"
	}
	remedy := fmt.Sprintf("its fields are %.300s", strings.Join(f.names(), ", "))
	if len(f.names()) == 0 {
		remedy = "it has no fields"
	}
	if f.origin != "" {
		remedy += "; if there is another, add it to " + f.origin
	}
	return remedy
}

// results gives the kind of the functions that have only one.
var results = map[kinds][]string{
	boolean: {
		expr.OpAnd, expr.OpOr, expr.OpNot, expr.OpEqual, expr.OpNotEqual, expr.OpLess, expr.OpLessEq, expr.OpGreater, expr.OpGreaterEq,
		expr.OpIn, "hasValue", "contains", "startsWith", "endsWith", "matches", "bool",
	},
	integer: {"size", "int", "indexOf"},
	number:  {"decimal", "double", "round", "roundHalfEven", expr.OpMultiply, expr.OpDivide, expr.OpRemainder, expr.OpNegate},
	text:    {"string", "join", "trim", "lowerAscii", "upperAscii", "replace", "substring"},
	list:    {"split"},
}

// numeric maps the operators that cannot mix a string and a number to how they are written.
var numeric = map[string]string{
	expr.OpLess: "<", expr.OpLessEq: "<=", expr.OpGreater: ">", expr.OpGreaterEq: ">=",
	expr.OpAdd: "+", expr.OpSubtract: "-", expr.OpMultiply: "*", expr.OpDivide: "/",
}

func (c *checker) inferCall(n *expr.Node, args []*form) *form {
	if symbol, ok := numeric[n.Name]; ok {
		if args[0].only(text) && args[1].only(number) || args[0].only(number) && args[1].only(text) {
			c.report(source.Error, n.Pos, "type-mismatch", fmt.Sprintf("%s cannot be applied to %s and %s", symbol, args[0].kinds, args[1].kinds),
				"convert one: decimal(text) gives an exact number, and string(number) gives text")
			return nil
		}
	}
	switch n.Name {
	case expr.OpEqual, expr.OpNotEqual:
		c.checkEquality(n, args)
	case expr.OpIf:
		return union(args[1], args[2])
	case expr.OpAdd, expr.OpSubtract:
		for _, k := range []kinds{number, text, list} {
			if args[0].only(k) && args[1].only(k) {
				return &form{kinds: k}
			}
		}
	}
	for k, names := range results {
		if slices.Contains(names, n.Name) {
			return &form{kinds: k}
		}
	}
	return nil
}

// output is the form of a called saga's output, as far as its own text tells.
func (c *checker) output(child *model.Definition) *form {
	if known, ok := c.outputs[child]; ok {
		return known
	}
	f := &form{kinds: null}
	if child.Output != nil {
		// Its own file has the findings.
		quiet := &checker{reported: map[source.Finding]bool{}, forms: map[*expr.Node]*form{}, suggestions: maxSuggestions}
		f = quiet.infer(child.Output.Tree(), place{vars: []variable{{name: "input", form: schemaForm(child.Input, "the input schema of "+child.Name)}}})
	}
	if f != nil && f.origin == "" {
		f.origin = "the output of " + child.Name
	}
	c.outputs[child] = f
	return f
}
