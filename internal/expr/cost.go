package expr

import (
	"encoding/json"
	"fmt"
	"strings"

	"cel.dev/cel-go/common/types"
	"cel.dev/cel-go/common/types/ref"
	"cel.dev/cel-go/common/types/traits"
	"cel.dev/cel-go/interpreter"
)

// A unit of cost is about one operation, one element or 16 bytes of text.
// CEL's own tracker charges after a call, when the memory is already taken;
// this one charges before.
const (
	costLimit    = 5_000_000
	bytesPerUnit = 16
	elementCost  = 4 // of making a new element
	listCost     = 4
	objectCost   = 24
)

var errCost = fmt.Errorf("it goes over the cost limit of %d operations; work on less data at a time, or leave the work to a service", costLimit)

// meter is the cost so far.
type meter int64

func (m *meter) afford(units int) bool {
	*m += meter(min(max(units, 0), costLimit+1))
	return *m <= costLimit
}

// charge stops a running CEL program. An error value would not, since || and
// && can overrule one; CEL turns this panic into the error of Eval.
func (m *meter) charge(units int) {
	if !m.afford(units) {
		panic(interpreter.EvalCancelledError{Cause: interpreter.CostLimitExceeded, Message: errCost.Error()})
	}
}

// affordJSON pays for a value that is shared now but will be written out.
func (m *meter) affordJSON(v any) bool {
	switch v := v.(type) {
	case string:
		return m.afford(1 + len(v)/bytesPerUnit)
	case json.Number:
		return m.afford(1 + len(v)/bytesPerUnit)
	case []any:
		for _, item := range v {
			if !m.affordJSON(item) {
				return false
			}
		}
	case map[string]any:
		for key, item := range v {
			if !m.afford(len(key)/bytesPerUnit) || !m.affordJSON(item) {
				return false
			}
		}
	}
	return m.afford(1)
}

// stepCost is the price of one turn of a loop, before what its calls add.
func stepCost(step *Node) int {
	cost := 0
	step.Walk(func(n *Node) {
		switch n.Kind {
		case List:
			cost += listCost
		case Object, Unknown:
			cost += objectCost
		default:
			cost++
		}
	})
	return cost
}

func length(v ref.Val) int {
	switch v := v.(type) {
	case types.String:
		return len(v)
	case types.Bytes:
		return len(v)
	case number:
		return len(v)
	case traits.Sizer:
		n, _ := v.Size().(types.Int)
		return int(n)
	}
	return 0
}

// weight is the price of going once through a value, not counting what is in
// its elements.
func weight(v ref.Val) int {
	switch v.(type) {
	case types.String, types.Bytes, number:
		return length(v) / bytesPerUnit
	}
	return length(v)
}

// chargeLibrary pays for a call to one of CEL's functions.
func (m *meter) chargeLibrary(name string, args []ref.Val) {
	for _, arg := range args {
		switch arg.(type) {
		case traits.MutableLister, traits.MutableMapper: // a loop's result, which grows in place
		case traits.Lister, traits.Mapper:
			if name == OpAdd || name == "slice" || name == "reverse" || name == mapInsert {
				m.charge(weight(arg))
			}
		default:
			m.charge(weight(arg))
		}
	}
	text := func(i int) string {
		s, _ := args[i].(types.String)
		return string(s)
	}
	switch name {
	case "replace":
		m.charge(strings.Count(text(0), text(1)) * len(text(2)) / bytesPerUnit)
	case "split":
		m.charge(strings.Count(text(0), text(1)) * elementCost)
	case "matches", "indexOf", "lastIndexOf":
		m.charge((1 + weight(args[0])) * (1 + length(args[1])/4))
	case "lists.range":
		n, _ := args[0].(types.Int)
		m.charge(int(min(n, costLimit)) * elementCost)
	case "optional.unwrap", "unwrapOpt":
		m.charge(length(args[0]))
	case "flatten":
		depth := types.IntOne
		if len(args) > 1 {
			depth, _ = args[1].(types.Int)
		}
		m.chargeNested(args[0], int(depth))
	}
}

func (m *meter) chargeNested(v ref.Val, depth int) {
	list, ok := v.(traits.Lister)
	if !ok {
		return
	}
	m.charge(length(list) * elementCost)
	for i := 0; depth > 0 && i < length(list); i++ {
		m.chargeNested(list.Get(types.Int(i)), depth-1)
	}
}
