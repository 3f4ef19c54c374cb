package value

import (
	"encoding/json"
	"slices"
	"strconv"
	"unicode/utf8"
)

// Encode returns v as compact JSON with sorted keys and untouched digits.
func Encode(v any) []byte {
	return appendValue(make([]byte, 0, 128), v, false)
}

// Append is Encode onto the end of dst.
func Append(dst []byte, v any) []byte {
	return appendValue(dst, v, false)
}

func appendValue(dst []byte, v any, canonical bool) []byte {
	switch v := v.(type) {
	case nil:
		return append(dst, "null"...)
	case bool:
		return strconv.AppendBool(dst, v)
	case string:
		return AppendString(dst, v)
	case json.Number:
		if canonical {
			return appendCanonical(dst, v)
		}
		return append(dst, v...)
	case []any:
		dst = append(dst, '[')
		for i, item := range v {
			if i > 0 {
				dst = append(dst, ',')
			}
			dst = appendValue(dst, item, canonical)
		}
		return append(dst, ']')
	case map[string]any:
		return appendObject(dst, v, canonical)
	}
	// Not one of our types, which Check would have said. Write what it holds.
	text, err := json.Marshal(v)
	if err != nil {
		return AppendString(dst, err.Error())
	}
	return append(dst, text...)
}

func appendObject(dst []byte, object map[string]any, canonical bool) []byte {
	var few [16]string
	keys := few[:0]
	for key := range object {
		keys = append(keys, key)
	}
	slices.Sort(keys)
	dst = append(dst, '{')
	for i, key := range keys {
		if i > 0 {
			dst = append(dst, ',')
		}
		dst = append(AppendString(dst, key), ':')
		dst = appendValue(dst, object[key], canonical)
	}
	return append(dst, '}')
}

// AppendString appends s as a JSON string, escaping only what JSON requires.
// A byte that is not UTF-8 becomes U+FFFD.
func AppendString(dst []byte, s string) []byte {
	const hex = "0123456789abcdef"
	dst = append(dst, '"')
	start := 0
	for i := 0; i < len(s); i++ {
		c := s[i]
		if c >= utf8.RuneSelf {
			if _, size := utf8.DecodeRuneInString(s[i:]); size > 1 {
				i += size - 1
				continue
			}
		} else if c >= ' ' && c != '"' && c != '\\' {
			continue
		}
		dst = append(dst, s[start:i]...)
		start = i + 1
		switch {
		case c == '"' || c == '\\':
			dst = append(dst, '\\', c)
		case c == '\n':
			dst = append(dst, `\n`...)
		case c == '\r':
			dst = append(dst, `\r`...)
		case c == '\t':
			dst = append(dst, `\t`...)
		case c < ' ':
			dst = append(dst, '\\', 'u', '0', '0', hex[c>>4], hex[c&0xf])
		default:
			dst = utf8.AppendRune(dst, utf8.RuneError)
		}
	}
	return append(append(dst, s[start:]...), '"')
}
