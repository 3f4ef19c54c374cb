package api

import (
	"fmt"
	"regexp"
	"strconv"
	"strings"
)

// Money is an amount in cents. In JSON it is a string such as "18.50".
type Money int64

func (m Money) String() string { return fmt.Sprintf("%d.%02d", m/100, m%100) }

// MarshalText implements encoding.TextMarshaler.
func (m Money) MarshalText() ([]byte, error) { return []byte(m.String()), nil }

var amount = regexp.MustCompile(`^\d{1,15}(\.\d{1,2})?$`)

// UnmarshalText implements encoding.TextUnmarshaler.
func (m *Money) UnmarshalText(text []byte) error {
	if !amount.Match(text) {
		return fmt.Errorf("%.40q is not an amount such as \"18.50\"", text)
	}
	whole, fraction, _ := strings.Cut(string(text), ".")
	cents, err := strconv.ParseInt(whole+(fraction + "00")[:2], 10, 64)
	*m = Money(cents)
	return err
}
