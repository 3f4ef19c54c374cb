package expr

import (
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"

	"cel.dev/cel-go/cel"
	"cel.dev/cel-go/common/ast"
	"cel.dev/cel-go/interpreter"

	"github.com/sagarun/sagarun/internal/suggest"
	"github.com/sagarun/sagarun/internal/value"
)

// program is one expression, ready to run.
type program struct {
	tree *Node
	cel  cel.Program // nil for a plain path
}

func (lib *library) plan(tree *ast.AST) (cel.Program, error) {
	return lib.env.PlanProgram(tree, cel.CustomDecoratorV2(lib.decorate))
}

func (p *program) run(e *evaluation) (any, error) {
	if p.cel == nil {
		return follow(p.tree, e.vars)
	}
	scope := &activation{vars: e.vars, spent: e.spent}
	result, _, err := p.cel.Eval(scope)
	if err != nil {
		return nil, p.explain(err, e.vars)
	}
	// A part of a variable is already within the limits, however large.
	if raw, ok := unwrap(result); ok {
		e.spent = scope.spent
		return raw, nil
	}
	v, err := toJSON(result, &scope.spent, 0)
	if err != nil {
		return nil, err
	}
	e.spent = scope.spent
	return v, value.Check(v)
}

// activation shows the variables to CEL, and the meter to our own calls.
type activation struct {
	vars  Vars
	spent meter
}

const meterName = "@meter"

func (a *activation) ResolveName(name string) (any, bool) {
	if name == meterName {
		return &a.spent, true
	}
	v, ok := lookup(a.vars, name)
	if !ok {
		return nil, false
	}
	return wrap(v), true
}

func (a *activation) Parent() interpreter.Activation { return nil }

func lookup(vars Vars, name string) (any, bool) {
	if vars == nil {
		return nil, false
	}
	return vars.Lookup(name)
}

// isPath reports whether n only picks a part out of a variable.
func isPath(n *Node) bool {
	switch {
	case n.Optional:
		return false
	case n.Kind == Index:
		_, ok := position(n.Args[1])
		return ok && isPath(n.Args[0])
	case n.Kind == Field:
		return isPath(n.Args[0])
	}
	return n.Kind == Var
}

func position(n *Node) (int, bool) {
	text, _ := n.Value.(json.Number)
	i, err := strconv.Atoi(string(text))
	return i, err == nil
}

// follow evaluates a plain path.
func follow(n *Node, vars Vars) (any, error) {
	if n.Kind == Var {
		v, ok := lookup(vars, n.Name)
		if !ok {
			return nil, fmt.Errorf("%s is not available here", n.Name)
		}
		return v, nil
	}
	parent, err := follow(n.Args[0], vars)
	if err != nil {
		return nil, err
	}
	if n.Kind == Index {
		i, _ := position(n.Args[1])
		list, ok := parent.([]any)
		if !ok {
			return nil, fmt.Errorf("%s is %s, not a list", n.Args[0], describe(wrap(parent)))
		}
		if i < 0 || i >= len(list) {
			return nil, fmt.Errorf("%s has no element %d: its size is %d", n.Args[0], i, len(list))
		}
		return list[i], nil
	}
	object, ok := parent.(map[string]any)
	if !ok {
		return nil, fmt.Errorf("%s is %s, so it has no field %q", n.Args[0], describe(wrap(parent)), n.Name)
	}
	v, ok := object[n.Name]
	if ok {
		return v, nil
	}
	if near, ok := suggest.Nearest(n.Name, slices.Collect(maps.Keys(object))); ok {
		return nil, fmt.Errorf("%s has no field %q (did you mean %q?)", n.Args[0], n.Name, near)
	}
	return nil, fmt.Errorf("%s has no field %q", n.Args[0], n.Name)
}

// explain adds what CEL leaves out of a missing key: what it is missing from.
func (p *program) explain(err error, vars Vars) error {
	key, missing := strings.CutPrefix(err.Error(), "no such key: ")
	var fuller []error
	p.tree.Walk(func(n *Node) {
		if missing && n.Kind == Field && n.Name == key && isPath(n) {
			if _, err := follow(n, vars); err != nil {
				fuller = append(fuller, err)
			}
		}
	})
	if len(fuller) == 1 {
		return fuller[0]
	}
	return plainly(err)
}

// plainly rewords CEL's errors, and keeps whole values out of them.
func plainly(err error) error {
	text := err.Error()
	if key, ok := strings.CutPrefix(text, "no such key: "); ok {
		return fmt.Errorf("there is no field %.80q", key)
	}
	if name, ok := strings.CutPrefix(text, "no such attribute(s): "); ok {
		return fmt.Errorf("%s is not available here", name)
	}
	for _, known := range [][2]string{
		{"no such overload", "an operand has the wrong type: &&, || and ?: need true or false, and orValue needs a.?b before it"},
		{"invalid qualifier type", "an index must be a string or a whole number"},
		{"unsupported index", "the index of a list must be a whole number"},
		{"cannot initialize optional", "an entry marked with ? needs an optional value, such as a.?b"},
		{"optional.none() dereference", "value() was called on a field that is missing; use orValue"},
		{"internal error: runtime error: hash of", "the key of a map must be a string, a whole number or a boolean"},
	} {
		if strings.HasPrefix(text, known[0]) {
			return errors.New(known[1])
		}
	}
	return errors.New(clip(text))
}
