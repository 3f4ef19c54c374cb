package expr

import (
	"fmt"
	"slices"
	"strings"

	"cel.dev/cel-go/common"
	"cel.dev/cel-go/common/ast"

	"github.com/sagarun/sagarun/internal/suggest"
)

const (
	ruleSyntax   = "expression-syntax"
	ruleVariable = "unknown-variable"
	ruleFunction = "unknown-function"
)

// parse compiles the code between ${ and }.
func parse(code string, vars []string) (*Node, []fault) {
	if n := plainPath(strings.TrimSpace(code), vars); n != nil {
		n.program = &program{tree: n}
		return n, nil
	}
	if strings.TrimSpace(code) == "" {
		return nil, []fault{{ruleSyntax, "the expression ${} is empty", "put an expression between the braces, or write $${ for a literal ${"}}
	}
	lib, err := loadLibrary()
	if err != nil {
		return nil, []fault{syntaxFault(code, err.Error())}
	}
	parsed, errs := lib.parser.Parse(common.NewTextSource(protectNumbers(code)))
	if all := errs.GetErrors(); len(all) > 0 {
		return nil, []fault{syntaxFault(code, all[0].Message)}
	}
	r := resolver{
		lib: lib, code: code, vars: vars, factory: ast.NewExprFactory(),
		lastID: ast.MaxID(parsed), references: map[int64]*ast.ReferenceInfo{},
	}
	n := r.node(parsed.Expr())
	if len(r.faults) > 0 || n.Constant {
		return n, r.faults
	}
	n.program = &program{tree: n}
	if !isPath(n) {
		if n.program.cel, err = lib.plan(ast.NewCheckedAST(parsed, nil, r.references)); err != nil {
			return nil, []fault{syntaxFault(code, plainly(err).Error())}
		}
	}
	return n, nil
}

// plainPath recognises the commonest expression, a.b.c, without CEL's help.
func plainPath(code string, vars []string) *Node {
	const longest = 16
	names := strings.SplitN(code, ".", longest)
	if !slices.Contains(vars, names[0]) {
		return nil
	}
	n := &Node{Kind: Var, Name: names[0]}
	for _, name := range names[1:] {
		if selector(name, "")[0] != '.' {
			return nil
		}
		n = &Node{Kind: Field, Name: name, Args: []*Node{n}}
	}
	return n
}

func syntaxFault(code, cause string) fault {
	quoted := clip("${" + code + "}")
	if inner, ok := strings.CutPrefix(code, "{"); ok && strings.HasSuffix(inner, "}") && !strings.Contains(outsideStrings(inner), ":") ||
		strings.HasPrefix(code, "{ ") && strings.HasSuffix(code, " }") && strings.Contains(code, " ? ") {
		return fault{ruleSyntax, quoted + " has doubled braces", "write " + clip("${"+strings.TrimSpace(code[1:len(code)-1])+"}")}
	}
	cause = strings.NewReplacer("Syntax error: ", "", "'<EOF>'", "the end", "<EOF>", "the end", numberCall, "number").Replace(cause)
	return fault{ruleSyntax, quoted + " is not a valid expression: " + clip(cause), syntaxRemedy(code)}
}

// syntaxRemedy knows the habits that people bring from other languages.
func syntaxRemedy(code string) string {
	bare := strings.Join(strings.Fields(outsideStrings(code)), " ")
	for _, habit := range [][2]string{
		{"${", "expressions do not nest: drop the inner ${ and its }"},
		{" and ", "write && for and"},
		{" or ", "write || for or"},
		{" not ", "write ! for not, as in !(x in list)"},
		{"===", "compare with == and !="},
		{"!==", "compare with == and !="},
		{" = ", "compare with =="},
		{"??", "give a default with a.?b.orValue(default)"},
		{"?.", "the question mark follows the dot: a.?b"},
		{"=>", "name the variable first, as in list.map(x, x.id)"},
		{"has(", `has takes a field, as in has(data.key); for any other key write "key" in data`},
	} {
		if strings.Contains(" "+bare+" ", habit[0]) {
			return habit[1]
		}
	}
	if strings.ContainsFunc(bare, func(r rune) bool { return r > 127 }) {
		return `write a field whose name is not ASCII as input["name"], and use straight quotes`
	}
	return "correct the expression, which is CEL, or write $${ for a literal ${"
}

func outsideStrings(code string) string {
	var b strings.Builder
	for len(code) > 0 {
		token := code[:tokenLength(code)]
		code = code[len(token):]
		if strings.ContainsAny(token, `"'`) {
			token = `""`
		}
		b.WriteString(token)
	}
	return b.String()
}

// homes says where the variables that are not everywhere can be used.
var homes = map[string]string{
	"reply":     "reply exists only inside on_reply; store what you need there with set, and read it from data",
	"event":     "event exists only in start_on, correlate and the set of a wait; store what you need with set, and read it from data",
	"item":      "item exists only inside a for_each that gives no other name with as",
	"steps":     "a step's reply is not kept; store what you need with set in its on_reply, and read it from data",
	"status":    "status exists only in invariants",
	"sent":      "sent exists only in invariants",
	"succeeded": "succeeded exists only in invariants",
}

func variableFault(code, name string, vars []string) fault {
	f := fault{ruleVariable, fmt.Sprintf("unknown variable %q in %s", name, clip("${"+code+"}")), homes[name]}
	if f.remedy != "" {
		return f
	}
	if near, ok := suggest.Nearest(name, append([]string{"true", "false", "null"}, vars...)); ok {
		f.remedy = fmt.Sprintf("did you mean %q?", near)
	} else if len(vars) == 0 {
		f.remedy = "no variables exist here; put text in quotes"
	} else {
		f.remedy = fmt.Sprintf("the variables here are %s; write a field as %s.%s, and put text in quotes", strings.Join(vars, ", "), vars[0], name)
	}
	return f
}

// elsewhere maps what other languages call a function to what it is here.
var elsewhere = map[string]string{
	"format": "write text with ${...} in it, and fix the decimals with round(x, 2)",
	"now":    "expressions have no clock, so that a saga replays the same; pass the time in the input",
	"uuid":   "expressions have no randomness, so that a saga replays the same; build on saga.id",
	"len":    "write size(x)", "length": "write size(x)", "str": "write string(x)", "toString": "write string(x)",
	"min": "write math.least(a, b)", "max": "write math.greatest(a, b)", "includes": "write x in list, or text.contains(part)",
	"toUpperCase": "write text.upperAscii()", "upper": "write text.upperAscii()",
	"toLowerCase": "write text.lowerAscii()", "lower": "write text.lowerAscii()",
}

func (lib *library) functionFault(code, name string) fault {
	f := fault{ruleFunction, fmt.Sprintf("unknown function %q in %s", name, clip("${"+code+"}")), elsewhere[name]}
	switch near, ok := suggest.Nearest(name, lib.names); {
	case f.remedy != "":
	case slices.Contains(lib.names, name):
		f.message = fmt.Sprintf("%s has the wrong arguments in %s", name, clip("${"+code+"}"))
		f.remedy = "write it like " + lib.usage(name)
	case slices.Contains(lib.names, "math."+name):
		f.remedy = fmt.Sprintf("did you mean %q?", "math."+name)
	case ok:
		f.remedy = fmt.Sprintf("did you mean %q?", near)
	default:
		f.remedy = "use one of the functions in docs/language.md"
	}
	return f
}

func (lib *library) usage(name string) string {
	f := lib.functions[name]
	switch {
	case name == "has":
		return "has(data.key)"
	case f == nil && strings.Contains(name, "."):
		return name + "(...)"
	case f == nil:
		return "list." + name + "(x, expression)"
	}
	var usages []string
	for _, form := range f.forms {
		args, receiver := []string{"a", "b", "c", "d", "e"}[:form.args], ""
		if form.member {
			args, receiver = args[1:], "a."
		}
		usages = append(usages, receiver+name+"("+strings.Join(args, ", ")+")")
	}
	slices.Sort(usages)
	return strings.Join(slices.Compact(usages), " or ")
}
