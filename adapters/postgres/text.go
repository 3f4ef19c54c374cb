package postgres

import (
	"fmt"
	"strconv"
	"strings"
	"unicode/utf8"
)

// PostgreSQL's text holds neither NUL nor invalid UTF-8, and a participant may
// send both. Each such byte is stored as a mark and two hex digits, so that a
// string comes back as it went in and no two become the same.
//
// The mark is one of Unicode's noncharacters, which real text does not have.
const mark = "\uFDD0"

func appendEscaped(to []byte, s string) []byte {
	if utf8.ValidString(s) && !strings.Contains(s, "\x00") && !strings.Contains(s, mark) {
		return append(to, s...)
	}
	for len(s) > 0 {
		r, size := utf8.DecodeRuneInString(s)
		if r == 0 || (r == utf8.RuneError && size == 1) || strings.HasPrefix(s, mark) {
			// The rest of a literal mark is then invalid, and is escaped in its turn.
			to, s = fmt.Appendf(to, "%s%02x", mark, s[0]), s[1:]
		} else {
			to, s = append(to, s[:size]...), s[size:]
		}
	}
	return to
}

func unescape(s string) string {
	plain, rest, found := strings.Cut(s, mark)
	if !found {
		return s
	}
	out := []byte(plain)
	for part := range strings.SplitSeq(rest, mark) {
		if b, err := strconv.ParseUint(part[:min(2, len(part))], 16, 8); err == nil && len(part) >= 2 {
			out = append(append(out, byte(b)), part[2:]...)
		} else {
			out = append(append(out, mark...), part...)
		}
	}
	return string(out)
}
