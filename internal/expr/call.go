package expr

import (
	"strings"

	"cel.dev/cel-go/common/operators"
	"cel.dev/cel-go/common/types"
	"cel.dev/cel-go/common/types/ref"
	"cel.dev/cel-go/interpreter"
	"github.com/cockroachdb/apd/v3"
)

const (
	rangeCall = "@range"
	mapInsert = "cel.@mapInsert"
)

// builtin is our version of a function. It returns nil to leave the arguments
// to CEL's.
type builtin func(m *meter, args []ref.Val) ref.Val

// builtins holds every function that looks at a number's value or at the
// order of a map.
var builtins = map[string]builtin{
	OpAdd:       arithmetic(types.Int.Add, apd.BaseContext.Add),
	OpSubtract:  arithmetic(types.Int.Subtract, apd.BaseContext.Sub),
	OpMultiply:  arithmetic(types.Int.Multiply, apd.BaseContext.Mul),
	OpDivide:    arithmetic(nil, divide),
	OpRemainder: arithmetic(types.Int.Modulo, withDigits(allDigits, apd.RoundDown).Rem),
	OpNegate:    unary(negate),

	OpEqual:     func(m *meter, args []ref.Val) ref.Val { return types.Bool(equal(m, args[0], args[1])) },
	OpNotEqual:  func(m *meter, args []ref.Val) ref.Val { return types.Bool(!equal(m, args[0], args[1])) },
	OpLess:      ordering(func(c int) bool { return c < 0 }),
	OpLessEq:    ordering(func(c int) bool { return c <= 0 }),
	OpGreater:   ordering(func(c int) bool { return c > 0 }),
	OpGreaterEq: ordering(func(c int) bool { return c >= 0 }),
	OpIn:        contains,

	"decimal":       decimal,
	"round":         rounding(apd.RoundHalfUp),
	"roundHalfEven": rounding(apd.RoundHalfEven),
	"int":           rounding(apd.RoundDown),
	"double":        unary(toDouble),
	"string":        unary(func(text string) ref.Val { return types.String(text) }),
	"type":          typeOf,

	"math.round":    rounding(apd.RoundHalfUp),
	"math.trunc":    rounding(apd.RoundDown),
	"math.floor":    rounding(apd.RoundFloor),
	"math.ceil":     rounding(apd.RoundCeiling),
	"math.abs":      unary(absolute),
	"math.sign":     unary(sign),
	"math.sqrt":     squareRoot,
	"math.isFinite": unary(func(string) ref.Val { return types.True }),
	"math.isInf":    unary(func(string) ref.Val { return types.False }),
	"math.isNaN":    unary(func(string) ref.Val { return types.False }),
	"math.@min":     extreme(-1),
	"math.@max":     extreme(1),

	rangeCall:               loopRange,
	mapInsert:               orderInsertion,
	"sort":                  sortList,
	"@sortByAssociatedKeys": sortList,
	"distinct":              distinct,
	"join":                  join,
}

func typeOf(_ *meter, args []ref.Val) ref.Val {
	if _, ok := args[0].(number); ok {
		return types.DoubleType
	}
	return nil
}

// decorate takes over CEL's calls, except those that may skip or survive an
// argument. CEL plans &&, ||, ?: and orValue as something other than calls.
func (lib *library) decorate(step interpreter.InterpretableV2) (interpreter.InterpretableV2, error) {
	planned, ok := step.(interpreter.InterpretableCall)
	if !ok || planned.Function() == operators.NotStrictlyFalse {
		return step, nil
	}
	name := planned.Function()
	return &call{id: step.ID(), name: name, args: planned.Args(), ours: builtins[name], theirs: lib.functions[name]}, nil
}

// call is a metered call of a function.
type call struct {
	id     int64
	name   string
	args   []interpreter.InterpretableV2
	ours   builtin
	theirs *function
}

func (c *call) ID() int64 { return c.id }

func (c *call) Eval(vars interpreter.Activation) ref.Val {
	return interpreter.EvalActivation(vars, c.Exec)
}

func (c *call) Exec(frame *interpreter.ExecutionFrame) ref.Val {
	args := make([]ref.Val, len(c.args))
	for i, arg := range c.args {
		if args[i] = arg.Exec(frame); types.IsError(args[i]) {
			return args[i]
		}
	}
	found, _ := frame.ResolveName(meterName)
	m := found.(*meter)
	if c.ours != nil {
		if result := c.ours(m, args); result != nil {
			return result
		}
	}
	m.chargeLibrary(c.name, args)
	if result := c.theirs.call(args); result != nil {
		return result
	}
	return mismatch(c.name, args)
}

func mismatch(name string, args []ref.Val) ref.Val {
	kinds := make([]string, len(args))
	var text, numeric, optional bool
	for i, arg := range args {
		kinds[i] = describe(arg)
		text = text || arg.Type() == types.StringType
		numeric = numeric || isNumber(arg)
		optional = optional || arg.Type() == types.OptionalType
	}
	hint := ""
	if symbol, ok := operators.FindReverse(name); ok {
		name = symbol
		if text && numeric {
			hint = "; convert one with decimal(text) or string(number)"
		}
	}
	if optional {
		hint = "; add .orValue(default)"
	}
	return types.NewErr("%s cannot be applied to %s%s", name, strings.Join(kinds, " and "), hint)
}
