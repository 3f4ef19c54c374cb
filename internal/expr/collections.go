package expr

import (
	"cmp"
	"errors"
	"math/bits"
	"slices"
	"strings"

	"cel.dev/cel-go/common/types"
	"cel.dev/cel-go/common/types/ref"
	"cel.dev/cel-go/common/types/traits"

	"github.com/sagarun/sagarun/internal/value"
)

func elements(list traits.Lister) []ref.Val {
	all := make([]ref.Val, length(list))
	for i := range all {
		all[i] = list.Get(types.Int(i))
	}
	return all
}

func sortedKeys(m traits.Mapper) ([]ref.Val, error) {
	keys := make([]ref.Val, 0, length(m))
	for it := m.Iterator(); it.HasNext() == types.True; {
		key := it.Next()
		switch key.(type) {
		case types.String, types.Int, types.Uint, types.Bool:
			keys = append(keys, key)
		default:
			return nil, errors.New("the key of a map must be a string, a whole number or a boolean")
		}
	}
	slices.SortFunc(keys, func(a, b ref.Val) int {
		if a.Type() != b.Type() {
			return cmp.Compare(a.Type().TypeName(), b.Type().TypeName())
		}
		order, _ := compare(a, b)
		return order
	})
	return keys, nil
}

// orderedMap gives its keys in order. Go's maps would give them at random.
type orderedMap struct {
	traits.Mapper
	keys []ref.Val
}

func (m *orderedMap) Iterator() traits.Iterator {
	return types.NewRefValList(adapter{}, m.keys).Iterator()
}

func inOrder(m *meter, v traits.Mapper) ref.Val {
	m.charge(length(v) * elementCost)
	keys, err := sortedKeys(v)
	if err != nil {
		return types.WrapErr(err)
	}
	return &orderedMap{v, keys}
}

// loopRange takes what a loop goes over and the cost of one turn.
func loopRange(m *meter, args []ref.Val) ref.Val {
	m.charge(length(args[0]) * int(args[1].(types.Int)))
	switch v := args[0].(type) {
	case traits.Lister:
		return v
	case traits.Mapper:
		return inOrder(m, v)
	}
	return types.NewErr("cannot go over %s; a list or an object is needed", describe(args[0]))
}

// orderInsertion fixes which key transformMapEntry reports as repeated, and
// leaves the insertion to CEL.
func orderInsertion(m *meter, args []ref.Val) ref.Val {
	if entries, ok := args[1].(traits.Mapper); ok && len(args) == 2 {
		if args[1] = inOrder(m, entries); types.IsError(args[1]) {
			return args[1]
		}
	}
	return nil
}

func equal(m *meter, a, b ref.Val) bool {
	m.charge(1)
	if isNumber(a) {
		return isNumber(b) && compareNumbers(a, b) == 0
	}
	switch a := a.(type) {
	case *types.Optional:
		b, ok := b.(*types.Optional)
		return ok && a.HasValue() == b.HasValue() && (!a.HasValue() || equal(m, a.GetValue(), b.GetValue()))
	case traits.Lister:
		b, same := b.(traits.Lister)
		same = same && length(a) == length(b)
		for i := 0; same && i < length(a); i++ {
			same = equal(m, a.Get(types.Int(i)), b.Get(types.Int(i)))
		}
		return same
	case traits.Mapper:
		b, ok := b.(traits.Mapper)
		if !ok || length(a) != length(b) {
			return false
		}
		// Stopping at the first difference would make the cost depend on order.
		same := true
		for it := a.Iterator(); it.HasNext() == types.True; {
			key := it.Next()
			other, found := b.Find(key)
			same = found && equal(m, a.Get(key), other) && same
		}
		return same
	}
	m.charge(min(weight(a), weight(b)))
	return types.Equal(a, b) == types.True
}

func contains(m *meter, args []ref.Val) ref.Val {
	list, ok := args[1].(traits.Lister)
	if !ok {
		return nil
	}
	for i := range length(list) {
		if equal(m, args[0], list.Get(types.Int(i))) {
			return types.True
		}
	}
	return types.False
}

func compare(a, b ref.Val) (order int, ok bool) {
	if isNumber(a) && isNumber(b) {
		return compareNumbers(a, b), true
	}
	if a, ok := a.(traits.Comparer); ok {
		result, ok := a.Compare(b).(types.Int)
		return int(result), ok
	}
	return 0, false
}

func ordering(holds func(order int) bool) builtin {
	return func(m *meter, args []ref.Val) ref.Val {
		if !isNumber(args[0]) || !isNumber(args[1]) {
			return nil
		}
		m.charge(weight(args[0]) + weight(args[1]))
		return types.Bool(holds(compareNumbers(args[0], args[1])))
	}
}

// extreme makes math.least for -1 and math.greatest for 1.
func extreme(direction int) builtin {
	return func(m *meter, args []ref.Val) ref.Val {
		if list, ok := args[0].(traits.Lister); ok && len(args) == 1 {
			m.charge(length(list) * decimalCost)
			args = elements(list)
		}
		if len(args) == 0 || slices.ContainsFunc(args, func(v ref.Val) bool { return !isNumber(v) }) {
			return types.NewErr("math.least and math.greatest need one or more numbers")
		}
		return slices.MaxFunc(args, func(a, b ref.Val) int { return direction * compareNumbers(a, b) })
	}
}

// sortList sorts the first argument by the last, keeping the order of equals.
func sortList(m *meter, args []ref.Val) ref.Val {
	list, isList := args[0].(traits.Lister)
	by, hasKeys := args[len(args)-1].(traits.Lister)
	if !isList || !hasKeys || length(list) != length(by) {
		return nil
	}
	m.charge(length(list) * (elementCost + bits.Len(uint(length(list))))) //nolint:gosec // a length is not negative
	keys := elements(by)
	order := make([]int, len(keys))
	for i, key := range keys {
		if _, ok := compare(keys[0], key); !ok {
			return types.NewErr("cannot sort %s against %s", describe(keys[0]), describe(key))
		}
		m.charge(weight(key))
		order[i] = i
	}
	slices.SortStableFunc(order, func(a, b int) int {
		c, _ := compare(keys[a], keys[b])
		return c
	})
	sorted := make([]ref.Val, len(order))
	for i, from := range order {
		sorted[i] = list.Get(types.Int(from))
	}
	return types.NewRefValList(adapter{}, sorted)
}

func distinct(m *meter, args []ref.Val) ref.Val {
	list, ok := args[0].(traits.Lister)
	if !ok {
		return nil
	}
	m.charge(length(list) * elementCost)
	seen := map[string]bool{}
	var kept []ref.Val
	for _, item := range elements(list) {
		plain, err := toJSON(item, m, 0)
		if m.charge(0); err != nil {
			return types.WrapErr(err)
		}
		if key := describe(item) + value.Key(plain); !seen[key] {
			seen[key] = true
			kept = append(kept, item)
		}
	}
	return types.NewRefValList(adapter{}, kept)
}

// join takes numbers as well as strings, since ids are often numbers.
func join(m *meter, args []ref.Val) ref.Val {
	list, ok := args[0].(traits.Lister)
	var separator types.String
	if ok && len(args) > 1 {
		separator, ok = args[1].(types.String)
	}
	if !ok {
		return nil
	}
	m.charge(length(list) * (1 + weight(separator)))
	parts := make([]string, length(list))
	for i, item := range elements(list) {
		plain, ok := scalar(item)
		if !ok {
			return types.NewErr("join cannot write %s as text", describe(item))
		}
		parts[i] = value.Text(plain)
		m.charge(len(parts[i]) / bytesPerUnit)
	}
	return types.String(strings.Join(parts, string(separator)))
}
