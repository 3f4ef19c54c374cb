package value

import (
	"encoding/json"
	"errors"
	"fmt"
	"strconv"
	"strings"
)

var (
	errNumber   = errors.New("not a valid JSON number")
	errLong     = fmt.Errorf("a number is longer than the limit of %d characters; send it as a string", MaxNumberLen)
	errExponent = fmt.Errorf("a number's exponent is beyond the limit of %d; send it as a string", MaxExponent)
)

// scanNumber returns the length of the JSON number that s starts with.
func scanNumber(s string) (int, error) {
	start := 0
	if strings.HasPrefix(s, "-") {
		start = 1
	}
	i := skipDigits(s, start)
	if i == start || s[start] == '0' && i > start+1 {
		return 0, errNumber
	}
	if i < len(s) && s[i] == '.' {
		start = i + 1
		if i = skipDigits(s, start); i == start {
			return 0, errNumber
		}
	}
	if i < len(s) && (s[i] == 'e' || s[i] == 'E') {
		start = i + 1
		if start < len(s) && (s[start] == '+' || s[start] == '-') {
			start++
		}
		if i = skipDigits(s, start); i == start {
			return 0, errNumber
		}
		if exponent, err := strconv.Atoi(s[start:i]); err != nil || exponent > MaxExponent {
			return 0, errExponent
		}
	}
	if i > MaxNumberLen {
		return 0, errLong
	}
	return i, nil
}

func skipDigits(s string, i int) int {
	for i < len(s) && '0' <= s[i] && s[i] <= '9' {
		i++
	}
	return i
}

func sameNumber(a, b json.Number) bool {
	var x, y [32]byte
	return string(appendCanonical(x[:0], a)) == string(appendCanonical(y[:0], b))
}

// appendCanonical writes a number as its significant digits and, unless it is
// zero, a power of ten: 1.50 as 15e-1 and 100 as 1e2.
func appendCanonical(dst []byte, n json.Number) []byte {
	s, negative := strings.CutPrefix(string(n), "-")
	exponent := 0
	if i := strings.IndexAny(s, "eE"); i >= 0 {
		var err error
		if exponent, err = strconv.Atoi(s[i+1:]); err != nil {
			return append(dst, n...)
		}
		s = s[:i]
	}
	whole, fraction, _ := strings.Cut(s, ".")
	padded := strings.TrimLeft(whole+fraction, "0")
	digits := strings.TrimRight(padded, "0")
	if digits == "" {
		return append(dst, '0')
	}
	if negative {
		dst = append(dst, '-')
	}
	dst = append(dst, digits...)
	if exponent += len(padded) - len(digits) - len(fraction); exponent != 0 {
		dst = strconv.AppendInt(append(dst, 'e'), int64(exponent), 10)
	}
	return dst
}
