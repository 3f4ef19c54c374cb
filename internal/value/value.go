// Package value handles exact JSON values: nil, bool, string, json.Number,
// []any and map[string]any. Numbers are kept as the text they were written
// in, so no digit is lost between a message coming in and one going out.
package value

import (
	"encoding/json"
	"fmt"
	"strconv"
	"strings"
)

// The limits on a value, wherever it comes from.
const (
	MaxDepth     = 64  // lists and objects inside one another
	MaxNumberLen = 400 // characters in a number
	MaxExponent  = 400 // in either direction
)

var errDeep = fmt.Errorf("nested deeper than the limit of %d levels", MaxDepth)

// Text returns a string as it is and anything else as JSON.
func Text(v any) string {
	switch v := v.(type) {
	case string:
		return v
	case json.Number:
		return string(v)
	}
	return string(Encode(v))
}

// Check holds a value that was built rather than decoded to the same limits.
// Of several faults it reports the first in key order.
func Check(v any) error {
	path, err := check(v, 0)
	if err == nil || path == "" {
		return err
	}
	const shown = 80
	if runes := []rune(path); len(runes) > shown {
		path = string(runes[:shown]) + "..."
	}
	return fmt.Errorf("at %s: %w", strings.TrimPrefix(path, "."), err)
}

func check(v any, depth int) (path string, err error) {
	switch v := v.(type) {
	case nil, bool, string:
	case json.Number:
		n, err := scanNumber(string(v))
		if err == nil && n != len(v) {
			err = errNumber
		}
		return "", err
	case []any:
		if depth >= MaxDepth {
			return "", errDeep
		}
		for i, item := range v {
			if path, err := check(item, depth+1); err != nil {
				return "[" + strconv.Itoa(i) + "]" + path, err
			}
		}
	case map[string]any:
		if depth >= MaxDepth {
			return "", errDeep
		}
		var first string
		for key, item := range v {
			if p, e := check(item, depth+1); e != nil && (err == nil || key < first) {
				first, path, err = key, "."+key+p, e
			}
		}
	default:
		return "", fmt.Errorf("a Go %T is not a JSON value", v)
	}
	return path, err
}

// Equal reports whether two values are the same. Numbers are compared by
// value, so 1 equals 1.0.
func Equal(a, b any) bool {
	switch a := a.(type) {
	case nil:
		return b == nil
	case bool:
		b, ok := b.(bool)
		return ok && a == b
	case string:
		b, ok := b.(string)
		return ok && a == b
	case json.Number:
		b, ok := b.(json.Number)
		return ok && (a == b || sameNumber(a, b))
	case []any:
		b, ok := b.([]any)
		if !ok || len(a) != len(b) {
			return false
		}
		for i := range a {
			if !Equal(a[i], b[i]) {
				return false
			}
		}
		return true
	case map[string]any:
		b, ok := b.(map[string]any)
		if !ok || len(a) != len(b) {
			return false
		}
		for key, item := range a {
			if other, ok := b[key]; !ok || !Equal(item, other) {
				return false
			}
		}
		return true
	}
	return false
}

// Key returns a text that two values share exactly when they are Equal. Keys
// are stored, so their form must not change.
func Key(v any) string {
	return string(appendValue(nil, v, true))
}
