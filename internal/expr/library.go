package expr

import (
	"strings"
	"sync"

	"cel.dev/cel-go/cel"
	"cel.dev/cel-go/common/functions"
	"cel.dev/cel-go/common/types"
	"cel.dev/cel-go/common/types/ref"
	"cel.dev/cel-go/ext"
	"cel.dev/cel-go/parser"
)

// maxExpression bounds one expression, in characters.
const maxExpression = 20_000

// library is what is taken from CEL. Variables are not declared to it, so one
// serves every scope.
type library struct {
	env       *cel.Env
	parser    *parser.Parser
	functions map[string]*function
	names     []string // of functions and macros, for suggestions
}

// function is a name that can be called.
type function struct {
	forms   []form
	binding *functions.Overload // CEL's implementation, if it has one
}

// form is one way to call a function. The receiver counts as an argument.
type form struct {
	member bool
	args   int
}

// loadLibrary runs when first needed, which a process whose expressions are
// all plain paths never does. The extensions' versions are fixed so that a
// stored saga means the same after an upgrade.
var loadLibrary = sync.OnceValues(func() (*library, error) {
	env, err := cel.NewEnv(
		cel.CustomTypeAdapter(adapter{}),
		cel.OptionalTypes(cel.OptionalTypesVersion(2)),
		ext.Strings(ext.StringsVersion(4)),
		ext.Lists(ext.ListsVersion(2)),
		ext.Math(ext.MathVersion(2)),
		ext.Bindings(ext.BindingsVersion(0)),
		ext.TwoVarComprehensions(ext.TwoVarComprehensionsVersion(0)),
	)
	if err != nil {
		return nil, err
	}
	lib := &library{env: env, functions: map[string]*function{
		"decimal":       {forms: []form{{args: 1}}},
		"round":         {forms: []form{{args: 2}, {member: true, args: 2}}},
		"roundHalfEven": {forms: []form{{args: 2}, {member: true, args: 2}}},
	}}
	lib.parser, err = parser.NewParser(
		parser.Macros(env.Macros()...),
		parser.EnablePrattParser(true),
		parser.EnableOptionalSyntax(true),
		parser.EnableIdentEscapeSyntax(true),
		parser.ExpressionSizeCodePointLimit(maxExpression),
	)
	if err != nil {
		return nil, err
	}
	return lib, lib.index()
})

func (lib *library) index() error {
	for name, decl := range lib.env.Functions() {
		f := &function{}
		for _, overload := range decl.OverloadDecls() {
			f.forms = append(f.forms, form{overload.IsMemberFunction(), len(overload.ArgTypes())})
		}
		bindings, err := decl.Bindings()
		if err != nil {
			return err
		}
		for _, binding := range bindings {
			if binding.Operator == name {
				f.binding = binding
			}
		}
		lib.functions[name] = f
	}
	delete(lib.functions, "format") // it works in binary floating point
	for name := range lib.functions {
		if !strings.ContainsAny(name, "@_") {
			lib.names = append(lib.names, name)
		}
	}
	for _, macro := range lib.env.Macros() {
		switch name := macro.Function(); name {
		case "least", "greatest":
			lib.names = append(lib.names, "math."+name)
		case "bind":
			lib.names = append(lib.names, "cel."+name)
		default:
			lib.names = append(lib.names, name)
		}
	}
	return nil
}

// call runs CEL's implementation. It returns nil if none fits the arguments.
func (f *function) call(args []ref.Val) ref.Val {
	if f == nil || f.binding == nil {
		return nil
	}
	var result ref.Val
	switch b := f.binding; {
	case b.OperandTrait != 0 && !args[0].Type().HasTrait(b.OperandTrait):
	case len(args) == 1 && b.Unary != nil:
		result = b.Unary(args[0])
	case len(args) == 2 && b.Binary != nil:
		result = b.Binary(args[0], args[1])
	case b.Function != nil:
		result = b.Function(args...)
	}
	switch r := result.(type) {
	case *types.Err:
		if strings.HasPrefix(r.Error(), "no such overload") {
			return nil
		}
	case types.Double:
		return fromFloat(float64(r))
	}
	return result
}
