package expr

import (
	"strconv"
	"strings"
)

// closingBrace finds the brace that ends an expression, or returns -1.
func closingBrace(s string) int {
	depth := 0
	for i := 0; i < len(s); i += tokenLength(s[i:]) {
		switch s[i] {
		case '{':
			depth++
		case '}':
			if depth == 0 {
				return i
			}
			depth--
		}
	}
	return -1
}

// numberCall carries a literal's digits through CEL's parser, which would
// round them to a double or refuse them as too large.
const numberCall = "__number__"

// protectNumbers wraps every number that is not a plain int64 in numberCall.
func protectNumbers(code string) string {
	var b strings.Builder
	for len(code) > 0 {
		token := code[:tokenLength(code)]
		code = code[len(token):]
		if startsNumber(token) && !strings.ContainsAny(token, "xXuU") {
			if _, err := strconv.ParseInt(token, 10, 64); err != nil {
				token = " " + numberCall + `("` + token + `")`
			}
		}
		b.WriteString(token)
	}
	return b.String()
}

// tokenLength measures the string, comment, name or number that s starts
// with. Anything else counts as one byte.
func tokenLength(s string) int {
	switch c := s[0]; {
	case c == '"' || c == '\'' || c == '`':
		return stringLength(s, false)
	case strings.HasPrefix(s, "//"):
		// On the last line a comment gives way to the closing brace.
		return max(strings.IndexByte(s, '\n'), 1)
	case startsNumber(s):
		return numberLength(s)
	case isWordByte(c):
		n := span(s, 0, isWordByte)
		if n <= 2 && n < len(s) && (s[n] == '"' || s[n] == '\'') && strings.ContainsAny(s[:n], "rR") {
			return n + stringLength(s[n:], true)
		}
		return n
	}
	return 1
}

func stringLength(s string, raw bool) int {
	quote := s[:1]
	if triple := strings.Repeat(quote, 3); strings.HasPrefix(s, triple) {
		quote = triple
	}
	for i := len(quote); i < len(s); i++ {
		if strings.HasPrefix(s[i:], quote) {
			return i + len(quote)
		}
		if s[i] == '\\' && !raw {
			i++
		}
	}
	return len(s)
}

func numberLength(s string) int {
	i := span(s, 0, isDigit)
	if i+1 < len(s) && s[i] == '.' && isDigit(s[i+1]) {
		i = span(s, i+1, isDigit)
	}
	if i+2 < len(s) && (s[i] == 'e' || s[i] == 'E') && (s[i+1] == '+' || s[i+1] == '-') && isDigit(s[i+2]) {
		i += 2
	}
	return span(s, i, isWordByte)
}

func startsNumber(s string) bool {
	return isDigit(s[0]) || s[0] == '.' && len(s) > 1 && isDigit(s[1])
}

func span(s string, i int, is func(byte) bool) int {
	for i < len(s) && is(s[i]) {
		i++
	}
	return i
}

func isDigit(c byte) bool { return '0' <= c && c <= '9' }

func isWordByte(c byte) bool {
	return isDigit(c) || c == '_' || 'a' <= c && c <= 'z' || 'A' <= c && c <= 'Z'
}
