package expr

import (
	"slices"
	"strconv"

	"cel.dev/cel-go/common/ast"
	"cel.dev/cel-go/common/operators"
	"cel.dev/cel-go/common/types"
	"cel.dev/cel-go/common/types/ref"
)

// resolver stands in for CEL's type checker, which would refuse 2 * 1.5. In
// one pass it checks names, readies CEL's tree to be run, and builds ours.
type resolver struct {
	lib        *library
	code       string
	vars       []string
	locals     []string
	factory    ast.ExprFactory
	lastID     int64
	references map[int64]*ast.ReferenceInfo
	faults     []fault
}

var typeNames = map[string]ref.Val{
	"bool": types.BoolType, "bytes": types.BytesType, "double": types.DoubleType, "int": types.IntType,
	"list": types.ListType, "map": types.MapType, "null_type": types.NullType, "string": types.StringType,
	"type": types.TypeType, "uint": types.UintType,
}

func (r *resolver) fail(f fault) *Node {
	r.faults = append(r.faults, f)
	return &Node{}
}

func (r *resolver) nodes(list ...ast.Expr) []*Node {
	nodes := make([]*Node, len(list))
	for i, e := range list {
		nodes[i] = r.node(e)
	}
	return nodes
}

func (r *resolver) node(e ast.Expr) *Node {
	switch e.Kind() {
	case ast.LiteralKind:
		if _, ok := e.AsLiteral().(types.Bytes); ok {
			return &Node{Name: "bytes", Kind: Call, Args: []*Node{literal(types.String(e.AsLiteral().(types.Bytes)))}}
		}
		return literal(e.AsLiteral())
	case ast.IdentKind:
		return r.ident(e)
	case ast.SelectKind:
		n := &Node{Kind: Field, Name: e.AsSelect().FieldName(), Args: r.nodes(e.AsSelect().Operand())}
		if e.AsSelect().IsTestOnly() {
			n.Kind = Has
		}
		return n
	case ast.CallKind:
		return r.call(e)
	case ast.ListKind:
		n := &Node{Kind: List, Args: r.nodes(e.AsList().Elements()...)}
		if len(e.AsList().OptionalIndices()) > 0 {
			n.Kind, n.Keys = Unknown, []string{"list"}
		}
		return n
	case ast.MapKind:
		return r.object(e.AsMap())
	case ast.ComprehensionKind:
		return r.loop(e)
	}
	return r.fail(syntaxFault(r.code, "a name cannot stand before {"))
}

func literal(v ref.Val) *Node {
	plain, _ := scalar(v)
	return &Node{Kind: Literal, Constant: true, Value: plain}
}

func (r *resolver) bound(name string) bool {
	return slices.Contains(r.locals, name) || slices.Contains(r.vars, name)
}

func (r *resolver) ident(e ast.Expr) *Node {
	name := e.AsIdent()
	r.references[e.ID()] = ast.NewIdentReference(name, nil)
	switch {
	case slices.Contains(r.locals, name):
		return &Node{Kind: Local, Name: name}
	case slices.Contains(r.vars, name):
		return &Node{Kind: Var, Name: name}
	case typeNames[name] != nil:
		r.references[e.ID()] = ast.NewIdentReference(name, typeNames[name])
		return &Node{Keys: []string{"type", name}}
	}
	return r.fail(variableFault(r.code, name, slices.Concat(r.vars, slices.DeleteFunc(slices.Clone(r.locals), hidden))))
}

func hidden(name string) bool { return name[0] == '@' || name[0] == '#' }

func (r *resolver) call(e ast.Expr) *Node {
	call := e.AsCall()
	name, args, member := call.FunctionName(), call.Args(), call.IsMemberFunction()
	if name == numberCall && len(args) == 1 {
		text, _ := args[0].AsLiteral().(types.String)
		n, err := parseNumber(string(text))
		if err != nil {
			return r.fail(syntaxFault(r.code, err.Error()))
		}
		e.SetKindCase(r.factory.NewLiteral(e.ID(), n))
		return literal(n)
	}
	if member {
		switch space := call.Target().AsIdent(); {
		case r.lib.functions[space+"."+name] != nil, !r.bound(space) && slices.Contains([]string{"math", "lists", "strings", "optional", "cel"}, space):
			name, member = space+"."+name, false
			e.SetKindCase(r.factory.NewCall(e.ID(), name, args...))
		default:
			args = append([]ast.Expr{call.Target()}, args...)
		}
	}
	if f := r.lib.functions[name]; f == nil || !slices.Contains(f.forms, form{member, len(args)}) {
		// The arguments may use a variable that a misspelt macro was to bind.
		return r.fail(r.lib.functionFault(r.code, name))
	}
	n := &Node{Kind: Call, Name: name, Args: r.nodes(args...)}
	if name == operators.Index || name == operators.OptIndex || name == operators.OptSelect {
		n.Kind, n.Name, n.Optional = Index, "", name != operators.Index
		if key, ok := n.Args[1].Value.(string); ok {
			n.Kind, n.Name, n.Args = Field, key, n.Args[:1]
		}
	}
	return n
}

func (r *resolver) object(m ast.MapExpr) *Node {
	n := &Node{Kind: Object}
	var all []*Node
	for _, e := range m.Entries() {
		entry := e.AsMapEntry()
		pair := r.nodes(entry.Key(), entry.Value())
		all = append(all, pair...)
		key, ok := pair[0].Value.(string)
		if ok && slices.Contains(n.Keys, key) {
			return r.fail(syntaxFault(r.code, "the key "+strconv.Quote(key)+" is repeated"))
		}
		if !ok || entry.IsOptional() {
			n.Kind = Unknown
		}
		if ok {
			n.Keys, n.Args = append(n.Keys, key), append(n.Args, pair[1])
		}
	}
	if n.Kind == Unknown {
		n.Args = all
	}
	return n
}

// loop passes the range through rangeCall, which orders it and charges for it.
func (r *resolver) loop(e ast.Expr) *Node {
	c := e.AsComprehension()
	n := &Node{Kind: Loop, Keys: []string{c.AccuVar(), c.IterVar()}, Args: r.nodes(c.IterRange(), c.AccuInit())}
	if c.HasIterVar2() {
		n.Keys = append(n.Keys, c.IterVar2())
	}
	outer := len(r.locals)
	r.locals = append(r.locals, n.Keys...)
	r.node(c.LoopCondition())
	step := r.node(c.LoopStep())
	r.locals = r.locals[:outer+1]
	n.Args = append(n.Args, step, r.node(c.Result()))
	r.locals = r.locals[:outer]

	r.lastID += 2
	cost := r.factory.NewLiteral(r.lastID, types.Int(stepCost(step)))
	e.SetKindCase(r.factory.NewComprehensionTwoVar(e.ID(), r.factory.NewCall(r.lastID-1, rangeCall, c.IterRange(), cost),
		c.IterVar(), c.IterVar2(), c.AccuVar(), c.AccuInit(), c.LoopCondition(), c.LoopStep(), c.Result()))
	return n
}
