package compile

import (
	"fmt"
	"slices"
	"strings"
	"sync"

	"github.com/sagarun/sagarun/internal/expr"
	"github.com/sagarun/sagarun/internal/model"
	"github.com/sagarun/sagarun/internal/source"
	"github.com/sagarun/sagarun/internal/value"
	"github.com/sagarun/sagarun/internal/yamldoc"
)

// scope lists the variables that an expression may read.
type scope []string

var (
	stepScope      = scope{"input", "data", "saga"}
	lockScope      = scope{"input", "saga"}
	eventScope     = scope{"event"}
	invariantScope = scope{"status", "input", "data", "sent", "succeeded"}
)

func (s scope) with(name string) scope { return append(slices.Clip(s), name) }

// unknownValue is a faulty expression, of which the checks assume nothing.
var unknownValue = sync.OnceValue(func() *expr.Template {
	t, _ := expr.Compile("${}", nil, nil)
	return t
})

// template returns nil only for an absent value.
func (c *compiler) template(n *yamldoc.Node, vars scope) *expr.Template {
	if n == nil {
		return nil
	}
	t, findings := expr.Compile(n.Value(), vars, func(path []string) source.Pos {
		at, _ := n.Find(path)
		return at.Value.Pos
	})
	c.Findings = append(c.Findings, findings...)
	return t
}

// computed compiles a value that makes no sense as text: text there is an
// expression that is not wholly inside ${}.
func (c *compiler) computed(n *yamldoc.Node, vars scope, want string) *expr.Template {
	before := len(c.Findings)
	t := c.template(n, vars)
	if !n.Is(yamldoc.String) || len(c.Findings) > before || c.restoring {
		return t
	}
	switch text := n.Text; {
	case !strings.Contains(text, "${"):
		c.reject(n.Pos, "not-an-expression", fmt.Sprintf("%.60q is plain text, but %s is needed here", text, want), fmt.Sprintf("put an expression inside ${}: ${%.200s}", strings.TrimSpace(text)))
	case t.Tree().Kind != expr.Text:
		return t
	case yamldoc.IsOneExpression(strings.TrimSpace(text)):
		c.reject(n.Pos, "not-an-expression", "the space or line break around the expression makes this text, but "+want+" is needed here", "remove it; start a block with >- rather than > or |")
	default:
		c.reject(n.Pos, "not-an-expression", "what stands outside ${} makes this text, but "+want+" is needed here", "write all of it inside one ${}")
	}
	return unknownValue()
}

func (c *compiler) condition(n *yamldoc.Node, vars scope) *expr.Template {
	if !n.Is(yamldoc.Bool) {
		c.ofKind(n, yamldoc.String)
	}
	return c.computed(n, vars, "true or false")
}

// assignments come in key order, the only order that a stored definition has.
func (c *compiler) assignments(n *yamldoc.Node, vars scope) []model.Assignment {
	var out []model.Assignment
	for _, field := range c.mapping(n).Sorted() {
		if strings.Contains(field.Key, "${") {
			c.reject(field.Pos, "invalid-name", "expressions are not evaluated in keys", "write the key itself")
		} else if key, ok := strings.CutPrefix(field.Key, "data."); ok {
			c.reject(field.Pos, "invalid-name", fmt.Sprintf("the key %.200q would be stored with its dot", field.Key), fmt.Sprintf("write %.200q; everything that is set goes into data", key))
		}
		out = append(out, model.Assignment{Key: field.Key, Pos: field.Pos, Value: c.template(field.Value, vars)})
	}
	return out
}

var outcomes = map[string]bool{"success": true, "failure": true, "retry": true}

func (c *compiler) outcome(n *yamldoc.Node, vars scope) *expr.Template {
	t := c.template(c.ofKind(n, yamldoc.String), vars)
	if t == nil {
		return t
	}
	if constant, ok := t.Constant(); ok && !outcomes[value.Text(constant)] {
		text := value.Text(constant)
		c.reject(n.Pos, "invalid-value", fmt.Sprintf("%.60q is not an outcome%s", text, didYouMean(c, text, outcomes)), "write success, failure, retry, or an expression that gives one of them")
	}
	return t
}
