package value

import (
	"encoding/json"
	"fmt"
	"strings"
	"unicode/utf16"
	"unicode/utf8"
)

// sharedText is the size up to which decoded strings are slices of one copy
// of the text. Beyond it, keeping one field would pin too much memory.
const sharedText = 4096

// Decode reads one JSON value. Unlike encoding/json it refuses what is
// ambiguous (a repeated key, broken Unicode) rather than guessing.
func Decode(data []byte) (any, error) {
	d := decoder{text: string(data)}
	v, err := d.value(0)
	if err != nil {
		return nil, err
	}
	if d.peek(); d.at < len(d.text) {
		return nil, d.unexpected("nothing more after the JSON value")
	}
	return v, nil
}

type decoder struct {
	text string
	at   int
}

// peek skips space and returns the next byte, or zero at the end.
func (d *decoder) peek() byte {
	for ; d.at < len(d.text); d.at++ {
		if c := d.text[d.at]; c != ' ' && c != '\n' && c != '\t' && c != '\r' {
			return c
		}
	}
	return 0
}

func (d *decoder) take(c byte) bool {
	if d.peek() != c {
		return false
	}
	d.at++
	return true
}

func (d *decoder) keep(s string) string {
	if len(d.text) > sharedText {
		return strings.Clone(s)
	}
	return s
}

func (d *decoder) value(depth int) (any, error) {
	switch c := d.peek(); {
	case c == '"':
		return d.string()
	case c == '-' || '0' <= c && c <= '9':
		n, err := scanNumber(d.text[d.at:])
		if err != nil {
			return nil, d.errorf("%w", err)
		}
		d.at += n
		return json.Number(d.keep(d.text[d.at-n : d.at])), nil
	case (c == '{' || c == '[') && depth >= MaxDepth:
		return nil, d.errorf("%w", errDeep)
	case c == '{':
		return d.object(depth + 1)
	case c == '[':
		return d.list(depth + 1)
	case d.word("true"):
		return true, nil
	case d.word("false"):
		return false, nil
	case d.word("null"):
		return nil, nil
	}
	return nil, d.unexpected("a JSON value")
}

func (d *decoder) word(word string) bool {
	if !strings.HasPrefix(d.text[d.at:], word) {
		return false
	}
	d.at += len(word)
	return true
}

func (d *decoder) object(depth int) (any, error) {
	d.at++
	object := map[string]any{}
	if d.take('}') {
		return object, nil
	}
	for {
		if d.peek() != '"' {
			return nil, d.unexpected("a key in double quotes")
		}
		start := d.at
		key, err := d.string()
		if err != nil {
			return nil, err
		}
		if _, repeated := object[key]; repeated {
			d.at = start
			return nil, d.errorf("the key %.80q is repeated; keep only one", key)
		}
		if !d.take(':') {
			return nil, d.unexpected(`":" after the key`)
		}
		if object[key], err = d.value(depth); err != nil {
			return nil, err
		}
		if d.take('}') {
			return object, nil
		}
		if !d.take(',') {
			return nil, d.unexpected(`"," or "}"`)
		}
	}
}

func (d *decoder) list(depth int) (any, error) {
	d.at++
	list := []any{}
	if d.take(']') {
		return list, nil
	}
	for {
		item, err := d.value(depth)
		if err != nil {
			return nil, err
		}
		list = append(list, item)
		if d.take(']') {
			return list, nil
		}
		if !d.take(',') {
			return nil, d.unexpected(`"," or "]"`)
		}
	}
}

func (d *decoder) string() (string, error) {
	d.at++
	start := d.at
	var unescaped []byte
	for d.at < len(d.text) {
		switch c := d.text[d.at]; {
		case c == '"':
			rest := d.text[start:d.at]
			d.at++
			if unescaped == nil {
				return d.keep(rest), nil
			}
			return string(append(unescaped, rest...)), nil
		case c == '\\':
			unescaped = append(unescaped, d.text[start:d.at]...)
			r, err := d.escape()
			if err != nil {
				return "", err
			}
			unescaped = utf8.AppendRune(unescaped, r)
			start = d.at
		case c < ' ':
			return "", d.errorf(`a string holds the control character %U; close the string, or write \u%04x`, c, c)
		case c < utf8.RuneSelf:
			d.at++
		default:
			_, size := utf8.DecodeRuneInString(d.text[d.at:])
			if size == 1 {
				return "", d.notUTF8()
			}
			d.at += size
		}
	}
	return "", d.unexpected("the closing quote of a string")
}

// escape reads the sequence at a backslash.
func (d *decoder) escape() (rune, error) {
	rest := d.text[d.at:]
	if len(rest) > 1 {
		if i := strings.IndexByte(`"\/bfnrt`, rest[1]); i >= 0 {
			d.at += 2
			return rune("\"\\/\b\f\n\r\t"[i]), nil
		}
	}
	r, ok := codeUnit(rest)
	if !ok {
		return 0, d.errorf(`not a JSON escape; write a backslash as \\`)
	}
	if utf16.IsSurrogate(r) {
		low, _ := codeUnit(rest[6:])
		if r = utf16.DecodeRune(r, low); r == utf8.RuneError {
			return 0, d.errorf("%s is half of a surrogate pair, not a character", rest[:6])
		}
		d.at += 6
	}
	d.at += 6
	return r, nil
}

// codeUnit reads the \uXXXX that s starts with.
func codeUnit(s string) (r rune, ok bool) {
	if len(s) < 6 || s[:2] != `\u` {
		return 0, false
	}
	for _, c := range []byte(s[2:6]) {
		digit := strings.IndexByte("0123456789abcdefABCDEF", c)
		if digit < 0 {
			return 0, false
		}
		if digit > 15 {
			digit -= 6
		}
		r = r<<4 | rune(digit)
	}
	return r, true
}

func (d *decoder) unexpected(want string) error {
	r, size := utf8.DecodeRuneInString(d.text[d.at:])
	switch {
	case size == 0:
		return d.errorf("expected %s, but the text ends", want)
	case size == 1 && r == utf8.RuneError:
		return d.notUTF8()
	}
	return d.errorf("expected %s, found %q", want, r)
}

func (d *decoder) notUTF8() error {
	return d.errorf("the byte 0x%02X is not valid UTF-8; encode the text as UTF-8", d.text[d.at])
}

func (d *decoder) errorf(format string, args ...any) error {
	before := d.text[:d.at]
	line := strings.Count(before, "\n") + 1
	column := utf8.RuneCountInString(before[strings.LastIndexByte(before, '\n')+1:]) + 1
	return &SyntaxError{line, column, fmt.Errorf(format, args...)}
}

// SyntaxError is why Decode refused a text, and where.
type SyntaxError struct {
	Line, Column int
	Cause        error
}

func (e *SyntaxError) Error() string {
	return fmt.Sprintf("line %d, column %d: %v", e.Line, e.Column, e.Cause)
}

func (e *SyntaxError) Unwrap() error { return e.Cause }
