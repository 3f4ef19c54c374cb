package explore

import (
	"encoding/json"
	"maps"
	"slices"
	"strconv"

	"github.com/sagarun/sagarun/internal/expr"
	"github.com/sagarun/sagarun/internal/model"
)

// read is a field that an expression reads, with the values that its use suggests.
type read struct {
	path   []string
	values []any
}

// readsOf finds the fields of a variable that some templates read.
func readsOf(variable string, templates []*expr.Template) []read {
	var reads []read
	var visit func(n, parent *expr.Node)
	visit = func(n, parent *expr.Node) {
		if path, ok := pathOf(n, variable); ok && len(path) > 0 {
			reads = append(reads, read{path, suggested(n, parent)})
			return
		}
		for _, arg := range n.Args {
			visit(arg, n)
		}
	}
	for _, t := range templates {
		visit(t.Tree(), &expr.Node{})
	}
	return reads
}

func pathOf(n *expr.Node, variable string) ([]string, bool) {
	if n.Kind != expr.Field {
		return nil, n.Kind == expr.Var && n.Name == variable
	}
	path, ok := pathOf(n.Args[0], variable)
	return append(path, n.Name), ok
}

// suggested returns values on either side of whatever a field is tested against.
func suggested(field, parent *expr.Node) []any {
	if parent.Kind == expr.Loop && parent.Args[0] == field {
		return []any{[]any{}}
	}
	if parent.Kind != expr.Call {
		return nil
	}
	switch parent.Name {
	case expr.OpAnd, expr.OpOr, expr.OpNot:
		return []any{true, false}
	case expr.OpIf:
		if parent.Args[0] == field {
			return []any{true, false}
		}
	case expr.OpSubtract, expr.OpMultiply, expr.OpDivide, expr.OpRemainder, expr.OpNegate:
		return []any{json.Number("1")}
	case expr.OpEqual, expr.OpNotEqual, expr.OpLess, expr.OpLessEq, expr.OpGreater, expr.OpGreaterEq, expr.OpIn, expr.OpAdd:
		if i := slices.IndexFunc(parent.Args, func(arg *expr.Node) bool { return arg.Constant }); i >= 0 && parent.Name == expr.OpAdd {
			return []any{parent.Args[i].Value}
		} else if i >= 0 {
			return around(parent.Args[i].Value)
		}
	}
	return nil
}

func around(constant any) []any {
	switch c := constant.(type) {
	case bool:
		return []any{c, !c}
	case string:
		return []any{c, "not " + c}
	case json.Number:
		f, _ := c.Float64()
		return []any{c, json.Number(strconv.FormatFloat(f+1, 'f', -1, 64)), json.Number(strconv.FormatFloat(f-1, 'f', -1, 64))}
	case []any:
		if len(c) > 0 {
			return slices.Concat(c, around(c[0]))
		}
	}
	return nil
}

// guess makes a value that has every field that is read. Digits pass for text,
// an id or an amount.
func guess(reads []read) example {
	e := example{value: map[string]any{}}
	for _, r := range reads {
		if old := lookUp(e.value, r.path); old == nil || (old == "1" && len(r.values) > 0) {
			e = example{with(e.value, r.path, append(slices.Clip(r.values), "1")[0]), guessedValue}
		}
	}
	return e
}

// variations changes one field at a time: to each value that its use suggests,
// that its schema lists, or that a boolean can have.
func variations(base any, schema *model.Schema, reads []read) []any {
	var all []any
	for _, r := range reads {
		old := lookUp(base, r.path)
		if old == nil {
			continue
		}
		values := slices.Clip(r.values)
		if len(values) == 1 {
			values = nil // it only hints at a type
		}
		if b, ok := old.(bool); ok {
			values = append(values, !b)
		}
		if schema != nil {
			field := schema.Doc
			for _, name := range r.path {
				field = lookUp(field, []string{"properties", name})
			}
			listed, _ := lookUp(field, []string{"enum"}).([]any)
			values = append(values, listed...)
		}
		for _, v := range values {
			all = append(all, with(base, r.path, v))
		}
	}
	return all
}

func lookUp(v any, path []string) any {
	for _, name := range path {
		fields, _ := v.(map[string]any)
		v = fields[name]
	}
	return v
}

// with returns a copy of a value in which one field is changed.
func with(v any, path []string, field any) any {
	if len(path) == 0 {
		return field
	}
	old, _ := v.(map[string]any)
	fields := map[string]any{}
	maps.Copy(fields, old)
	fields[path[0]] = with(old[path[0]], path[1:], field)
	return fields
}
