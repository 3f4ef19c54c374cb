package compile

import (
	"fmt"
	"math/big"
	"strings"
	"time"
	"unicode"

	"github.com/sagarun/sagarun/internal/duration"
	"github.com/sagarun/sagarun/internal/source"
	"github.com/sagarun/sagarun/internal/yamldoc"
)

// maxWireName leaves room under AMQP's 255 bytes, past which the client drops
// the whole connection.
const maxWireName = 200

// need notes that a required value is absent. Like the other readers of shape
// here it reports nothing, since the language's schema has done so.
func (c *compiler) need(n *yamldoc.Node) *yamldoc.Node {
	if n == nil {
		c.Malformed = true
		return &yamldoc.Node{}
	}
	return n
}

func (c *compiler) ofKind(n *yamldoc.Node, kind yamldoc.Kind) *yamldoc.Node {
	if n != nil && n.Kind != kind {
		c.Malformed = true
		return nil
	}
	return n
}

func (c *compiler) text(n *yamldoc.Node) string { return c.ofKind(n, yamldoc.String).Str() }

func (c *compiler) list(n *yamldoc.Node) []*yamldoc.Node { return c.ofKind(n, yamldoc.List).Elements() }

// mapping takes an empty value for an empty mapping.
func (c *compiler) mapping(n *yamldoc.Node) *yamldoc.Node {
	if n.Is(yamldoc.Null) {
		return nil
	}
	return c.ofKind(n, yamldoc.Map)
}

func (c *compiler) flag(n *yamldoc.Node, otherwise bool) bool {
	if c.ofKind(n, yamldoc.Bool) == nil {
		return otherwise
	}
	return n.Text == "true"
}

// count reads a positive whole number, which may be written as 3.0 or 1e3.
func (c *compiler) count(n *yamldoc.Node, otherwise int) int {
	if c.ofKind(n, yamldoc.Number) == nil {
		return otherwise
	}
	r, ok := new(big.Rat).SetString(n.Text)
	if !ok || !r.IsInt() || r.Sign() < 1 || r.Num().BitLen() > 31 {
		c.Malformed = true
		return otherwise
	}
	return int(r.Num().Int64())
}

func (c *compiler) duration(n *yamldoc.Node, otherwise time.Duration) time.Duration {
	if n == nil {
		return otherwise
	}
	if n.Kind != yamldoc.String && n.Kind != yamldoc.Number {
		c.Malformed = true
		return otherwise
	}
	d, err := duration.Parse(n.Text)
	if err != nil {
		message, remedy, _ := strings.Cut(err.Error(), ": write ")
		switch {
		case remedy == "":
			remedy = "a shorter one"
		case strings.Contains(n.Text, "${"):
			remedy = "a fixed duration such as 30s; expressions are not evaluated here"
		}
		c.fault(n.Pos, "invalid-duration", message, "write "+remedy)
		return time.Second
	}
	return d
}

// timeout is a duration for which zero, written as none, means for ever.
func (c *compiler) timeout(n *yamldoc.Node, otherwise time.Duration) time.Duration {
	if n.Str() == "none" {
		return 0
	}
	d := c.duration(n, otherwise)
	if n != nil && d == 0 && n.Text != "" && n.Kind != yamldoc.Bool {
		c.reject(n.Pos, "invalid-duration", "a time limit of zero could mean at once or never", "write a longer one, or none for no limit")
	}
	return d
}

// wireName reads a name that goes into a message or names a broker's object.
func (c *compiler) wireName(n *yamldoc.Node, otherwise string) string {
	if c.ofKind(n, yamldoc.String) == nil {
		return otherwise
	}
	c.checkName(n.Text, n.Pos)
	return n.Text
}

func (c *compiler) checkName(name string, pos source.Pos) {
	switch {
	case len(name) > maxWireName:
		c.reject(pos, "limit", fmt.Sprintf("the name is %d bytes long; the limit for a name on the wire is %d", len(name), maxWireName), "shorten it")
	case strings.ContainsFunc(name, unicode.IsControl):
		c.reject(pos, "invalid-name", fmt.Sprintf("the name %q holds a control character", name), "remove it")
	case strings.TrimSpace(name) != name:
		c.reject(pos, "invalid-name", fmt.Sprintf("the name %q starts or ends with a space", name), "remove the space")
	case strings.Contains(name, "${"):
		c.reject(pos, "invalid-name", fmt.Sprintf("%q is a name, and expressions are not evaluated in names", name), "write the name itself; to choose at run time, use two steps with when")
	}
}

func (c *compiler) checkKey(field yamldoc.Field) {
	if field.Key == "" {
		c.reject(field.Pos, "invalid-name", "the name is empty", "write a name")
	}
	c.checkName(field.Key, field.Pos)
}
