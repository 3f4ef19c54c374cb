package check

import (
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/sagarun/sagarun/internal/expr"
	"github.com/sagarun/sagarun/internal/model"
	"github.com/sagarun/sagarun/internal/source"
	"github.com/sagarun/sagarun/internal/value"
)

// The slips in this file are valid, and would run without a word, but not as
// their author meant.

// pathAsText matches a path that stands alone, or in another language's brackets.
var pathAsText = regexp.MustCompile(`^(\$\(?|\{\{? *\.?)?((input|data|reply|event|saga|item)\.(\w+)[\w.]*)(?:\)| *\}\}?)?$`)

// checkPlainText looks for an expression that lacks its ${}. key is that of n in its object.
func (c *checker) checkPlainText(n *expr.Node, key string, at place) {
	if n.Source != "" {
		return
	}
	for i, arg := range n.Args {
		if n.Kind == expr.Object {
			key = n.Keys[i]
		}
		c.checkPlainText(arg, key, at)
	}
	written, _ := n.Value.(string)
	m := pathAsText.FindStringSubmatch(written)
	if m == nil {
		return
	}
	// Text such as data.csv or event.created needs more against it than its looks.
	bracketed, path, variable, field := m[1] != "", m[2], m[3], m[4]
	_, declared := at.variable(variable).form.field(field)
	if bracketed || declared || variable == "data" && c.sites[field] != nil || strings.HasSuffix(path, "."+key) {
		c.report(source.Warning, n.Pos, "not-an-expression", fmt.Sprintf("%.200q is used as plain text", written),
			fmt.Sprintf("write ${%.200s} for its value; if the text is meant, write ${%.200q}", path, written))
	}
}

// checkEquality finds a comparison that the schema decides beforehand.
func (c *checker) checkEquality(n *expr.Node, args []*form) {
	for i, side := range n.Args {
		have, other := args[i], n.Args[1-i]
		if side.Constant || !other.Constant || other.Value == nil || have == nil || have.schema == nil {
			continue
		}
		message := fmt.Sprintf("%.200s never equals %.60s", side, other)
		if have.excludes(kindOf(other.Value)) {
			c.report(source.Warning, n.Pos, "type-mismatch", fmt.Sprintf("%s: it is %s", message, have.kinds), "write a value of that type; quotes make a string")
		} else if !have.allows(other.Value) {
			c.report(source.Warning, n.Pos, "type-mismatch", message+", which "+have.origin+" does not allow", fmt.Sprintf("write one of %.300s", value.Encode(have.values)))
		}
	}
}

// checkHandlerName finds a key of on_reply that is not meant as a reply's type.
func (c *checker) checkHandlerName(name string, h *model.Handler) {
	if h.Outcome == nil && slices.Contains([]string{"success", "failure", "retry", "default", "set", "outcome"}, name) {
		c.report(source.Warning, h.Pos, "unknown-reply",
			fmt.Sprintf("the keys of on_reply are types of reply, so this handler runs only for a reply whose type is %q", name),
			`write the reply's type, or "*" for any successful reply, as in on_reply: {"*": {set: ...}}`)
	}
}
