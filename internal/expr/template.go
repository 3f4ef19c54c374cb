// Package expr compiles and evaluates templates: JSON values whose strings
// may hold ${...} expressions in CEL.
//
// CEL supplies the grammar, the interpreter and the function library. Numbers
// are this package's own, because CEL's doubles would lose digits. Evaluation
// is a pure function of the variables, its errors included.
package expr

import (
	"fmt"
	"strings"

	"github.com/sagarun/sagarun/internal/value"
)

// Vars gives the exact JSON values that an expression may name.
type Vars interface {
	Lookup(name string) (any, bool)
}

// Map is a set of variables held in a map.
type Map map[string]any

// Lookup implements Vars.
func (m Map) Lookup(name string) (any, bool) {
	v, ok := m[name]
	return v, ok
}

// Template is a compiled value. It is safe for concurrent use.
type Template struct {
	root      *Node
	source    any
	dataReads []string
}

// Eval fills in the template. The result may share parts with the variables
// and the template, so none of them may be changed afterwards. A nil template
// gives nil.
func (t *Template) Eval(vars Vars) (any, error) {
	if t == nil {
		return nil, nil
	}
	e := evaluation{vars: vars}
	v, err := e.fill(t.root)
	if err != nil {
		return nil, err
	}
	if e.nested && t.root.program == nil {
		if err := value.Check(v); err != nil {
			return nil, fmt.Errorf("%s: %w", clip(t.String()), err)
		}
	}
	return v, nil
}

// Bool evaluates a condition. A nil template is true.
func (t *Template) Bool(vars Vars) (bool, error) {
	if t == nil {
		return true, nil
	}
	v, err := t.Eval(vars)
	if err != nil {
		return false, err
	}
	b, ok := v.(bool)
	if !ok {
		return false, fmt.Errorf("%s: gives %s, but a condition must be true or false", clip(t.String()), describe(wrap(v)))
	}
	return b, nil
}

// Text evaluates to a string; any other result is written as JSON. A nil
// template is empty.
func (t *Template) Text(vars Vars) (string, error) {
	if t == nil {
		return "", nil
	}
	v, err := t.Eval(vars)
	if err != nil {
		return "", err
	}
	return value.Text(v), nil
}

// Constant returns the value of a template that has nothing to evaluate.
func (t *Template) Constant() (any, bool) {
	if t == nil || !t.root.Constant {
		return nil, false
	}
	return t.root.Value, true
}

// String returns the template as it was written.
func (t *Template) String() string {
	if t == nil {
		return ""
	}
	return value.Text(t.source)
}

// DataReads lists, in order, the keys of data that are read without a guard.
func (t *Template) DataReads() []string {
	if t == nil {
		return nil
	}
	return t.dataReads
}

// Tree returns the template's syntax, for analysis. It is nil for a nil template.
func (t *Template) Tree() *Node {
	if t == nil {
		return nil
	}
	return t.root
}

// evaluation is one run of a template. Its expressions share one cost limit.
type evaluation struct {
	vars  Vars
	spent meter
	// nested says that an expression gave a list or an object, which may have
	// made the whole too deep.
	nested bool
}

func (e *evaluation) fill(n *Node) (any, error) {
	switch {
	case n.Constant:
		return n.Value, nil
	case n.program != nil:
		v, err := n.program.run(e)
		if err != nil {
			return nil, fmt.Errorf("%s: %w", clip(n.Source), err)
		}
		switch v.(type) {
		case []any, map[string]any:
			e.nested = true
		}
		return v, nil
	case n.Kind == Text:
		return e.text(n)
	case n.Kind == List:
		list := make([]any, len(n.Args))
		for i, arg := range n.Args {
			var err error
			if list[i], err = e.fill(arg); err != nil {
				return nil, err
			}
		}
		return list, nil
	case n.Kind == Object:
		object := make(map[string]any, len(n.Args))
		for i, arg := range n.Args {
			var err error
			if object[n.Keys[i]], err = e.fill(arg); err != nil {
				return nil, err
			}
		}
		return object, nil
	}
	return nil, fmt.Errorf("%s: not a valid expression", clip(n.Source))
}

func (e *evaluation) text(n *Node) (any, error) {
	var b strings.Builder
	for _, arg := range n.Args {
		v, err := e.fill(arg)
		if err != nil {
			return nil, err
		}
		s := value.Text(v)
		if !e.spent.afford(len(s) / bytesPerUnit) {
			return nil, fmt.Errorf("%s: %w", clip(n.Source), errCost)
		}
		b.WriteString(s)
	}
	return b.String(), nil
}

// clip shortens text to one line that fits in a message.
func clip(s string) string {
	const most = 200
	count := 0
	for i := range s {
		if count++; count > most {
			s = s[:i] + "..."
			break
		}
	}
	return strings.Join(strings.Fields(s), " ")
}
