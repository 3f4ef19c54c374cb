package expr

import (
	"encoding/base64"
	"encoding/json"
	"errors"
	"fmt"
	"strconv"

	"cel.dev/cel-go/common/types"
	"cel.dev/cel-go/common/types/ref"
	"cel.dev/cel-go/common/types/traits"

	"github.com/sagarun/sagarun/internal/value"
)

// adapter is how CEL wraps the elements that it reaches.
type adapter struct{}

func (adapter) NativeToValue(v any) ref.Val { return wrap(v) }

// jsonList and jsonMap show a value to CEL without copying it, and give it
// back unchanged.
type (
	jsonList struct {
		traits.Lister
		raw []any
	}
	jsonMap struct {
		traits.Mapper
		raw map[string]any
	}
)

func (l *jsonList) IsZeroValue() bool { return len(l.raw) == 0 }
func (m *jsonMap) IsZeroValue() bool  { return len(m.raw) == 0 }

// String keeps addresses out of CEL's errors.
func (l *jsonList) String() string { return "a list" }
func (m *jsonMap) String() string  { return "an object" }

func wrap(v any) ref.Val {
	switch v := v.(type) {
	case ref.Val:
		return v
	case nil:
		return types.NullValue
	case bool:
		return types.Bool(v)
	case string:
		return types.String(v)
	case json.Number:
		return fromText(string(v))
	case []any:
		return &jsonList{types.NewList(adapter{}, v), v}
	case map[string]any:
		return &jsonMap{types.NewStringInterfaceMap(adapter{}, v), v}
	}
	return types.DefaultTypeAdapter.NativeToValue(v)
}

func unwrap(v ref.Val) (any, bool) {
	switch v := v.(type) {
	case *jsonList:
		return v.raw, true
	case *jsonMap:
		return v.raw, true
	}
	return nil, false
}

// scalar gives the JSON form of anything that has no elements.
func scalar(v ref.Val) (any, bool) {
	switch v := v.(type) {
	case types.Null:
		return nil, true
	case types.Bool:
		return bool(v), true
	case types.String:
		return string(v), true
	case types.Int:
		return json.Number(strconv.FormatInt(int64(v), 10)), true
	case types.Uint:
		return json.Number(strconv.FormatUint(uint64(v), 10)), true
	case number:
		return json.Number(v), true
	case types.Bytes:
		return base64.StdEncoding.EncodeToString(v), true
	case types.Timestamp, types.Duration:
		s, ok := v.ConvertToType(types.StringType).(types.String)
		return string(s), ok
	}
	return nil, false
}

func toJSON(v ref.Val, m *meter, depth int) (any, error) {
	plain, ok := scalar(v)
	if !ok {
		plain, ok = unwrap(v)
	}
	if ok {
		if !m.affordJSON(plain) {
			return nil, errCost
		}
		return plain, nil
	}
	if depth > value.MaxDepth {
		return nil, fmt.Errorf("the result is nested deeper than the limit of %d levels", value.MaxDepth)
	}
	switch v := v.(type) {
	case *types.Optional:
		if !v.HasValue() {
			return nil, nil
		}
		return toJSON(v.GetValue(), m, depth)
	case traits.Lister:
		if !m.afford(listCost + length(v)) {
			return nil, errCost
		}
		list := make([]any, length(v))
		for i := range list {
			var err error
			if list[i], err = toJSON(v.Get(types.Int(i)), m, depth+1); err != nil {
				return nil, err
			}
		}
		return list, nil
	case traits.Mapper:
		return objectToJSON(v, m, depth)
	}
	return nil, fmt.Errorf("the result is %s, which JSON cannot hold", describe(v))
}

func objectToJSON(v traits.Mapper, m *meter, depth int) (any, error) {
	if !m.afford(objectCost) {
		return nil, errCost
	}
	keys, err := sortedKeys(v)
	if err != nil {
		return nil, err
	}
	object := make(map[string]any, len(keys))
	for _, key := range keys {
		name, ok := key.(types.String)
		if !ok {
			return nil, errors.New("the keys of an object must be strings; use string(key)")
		}
		if !m.afford(weight(name)) {
			return nil, errCost
		}
		if object[string(name)], err = toJSON(v.Get(key), m, depth+1); err != nil {
			return nil, err
		}
	}
	return object, nil
}

// describe names a value's type. Messages leave the value out: it may be secret.
func describe(v ref.Val) string {
	switch v.(type) {
	case types.Null:
		return "null"
	case types.Bool:
		return "a boolean"
	case types.String:
		return "a string"
	case types.Int, types.Uint, number:
		return "a number"
	case types.Bytes:
		return "bytes"
	case types.Timestamp:
		return "a timestamp"
	case types.Duration:
		return "a duration"
	case *types.Optional:
		return "an optional value"
	case traits.Lister:
		return "a list"
	case traits.Mapper:
		return "an object"
	}
	return "a type"
}
