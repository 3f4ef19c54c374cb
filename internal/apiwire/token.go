package apiwire

import "strings"

// UsableToken reports whether an Authorization header can carry a token unchanged.
func UsableToken(token string) bool {
	return !strings.ContainsFunc(token, func(r rune) bool { return r <= ' ' || r > '~' })
}
