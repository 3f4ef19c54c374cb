package compile

import (
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/sagarun/sagarun/internal/model"
	"github.com/sagarun/sagarun/internal/yamldoc"
)

var actionKinds = []model.Kind{model.Send, model.Notify, model.Publish, model.Call}

type defaults struct {
	timeout         time.Duration
	retry, recovery model.Retry
}

// readDefaults applies the built-in values. Stored definitions depend on them:
// changing one takes a new source format.
func (c *compiler) readDefaults(n *yamldoc.Node) {
	n = c.mapping(n)
	c.defaults = defaults{
		timeout:  c.timeout(n.Get("timeout"), 0),
		retry:    c.retry(n.Get("retry"), model.Retry{Attempts: 1, Backoff: time.Second, MaxBackoff: 5 * time.Minute}),
		recovery: c.retry(n.Get("recovery"), model.Retry{Attempts: 20, Backoff: time.Second, MaxBackoff: 5 * time.Minute}),
	}
}

// retry overrides base field by field. An inherited pause gives way to one
// that is written here.
func (c *compiler) retry(n *yamldoc.Node, base model.Retry) model.Retry {
	n = c.mapping(n)
	backoff, limit := n.Get("backoff"), n.Get("max_backoff")
	r := model.Retry{
		Attempts:   c.count(n.Get("attempts"), base.Attempts),
		Backoff:    c.duration(backoff, base.Backoff),
		MaxBackoff: c.duration(limit, base.MaxBackoff),
	}
	switch {
	case r.Backoff <= r.MaxBackoff:
	case limit == nil:
		r.MaxBackoff = r.Backoff
	case backoff == nil:
		r.Backoff = r.MaxBackoff
	default:
		c.reject(limit.Pos, "invalid-duration", "max_backoff is shorter than backoff", "raise max_backoff, or lower backoff")
	}
	return r
}

func (c *compiler) compensation(field yamldoc.Field, vars scope) *model.Action {
	a := c.action(field.Value, c.defaults.recovery, vars)
	if a != nil {
		a.When = c.condition(field.Value.Get("when"), vars)
	}
	return a
}

func (c *compiler) action(n *yamldoc.Node, retry model.Retry, vars scope) *model.Action {
	kind, target := kindOf(n, actionKinds)
	a := &model.Action{Kind: kind, Pos: n.Field(string(kind)).Pos, Retry: c.retry(n.Get("retry"), retry)}
	eventuate := false
	switch kind {
	case model.Send, model.Notify:
		a.Command = c.command(target)
		eventuate = a.Command.Participant.Eventuate
	case model.Publish:
		a.Event = c.event(target)
		eventuate = a.Event.Eventuate
	case model.Call:
		a.Child = c.child(target)
	default:
		c.Malformed = true
		return nil
	}
	if kind == model.Send {
		a.Timeout = c.timeout(n.Get("timeout"), c.defaults.timeout)
	}
	with := n.Get("with")
	if with.Is(yamldoc.String) && !strings.Contains(with.Text, "${") {
		c.warn(with.Pos, "not-an-expression", fmt.Sprintf("the body is the plain text %.60q", with.Text), "write key: value pairs, or put an expression inside ${}")
	}
	a.With = c.template(with, vars)
	headers := c.mapping(n.Get("headers"))
	c.checkHeaders(headers, eventuate)
	a.Headers = c.template(headers, vars)
	a.OnReply = c.handlers(n.Get("on_reply"), vars.with("reply"))
	return a
}

func (c *compiler) handlers(n *yamldoc.Node, vars scope) map[string]*model.Handler {
	var handlers map[string]*model.Handler
	for _, field := range c.mapping(n).Sorted() {
		c.checkKey(field)
		if handlers == nil {
			handlers = map[string]*model.Handler{}
		}
		h := c.mapping(field.Value)
		handlers[field.Key] = &model.Handler{Pos: field.Pos, Set: c.assignments(h.Get("set"), vars), Outcome: c.outcome(h.Get("outcome"), vars)}
	}
	return handlers
}

var eventuateHeaders = []string{
	"ID", "DESTINATION", "DATE", "command_type", "command__destination", "command_reply_to",
	"command_saga_type", "command_saga_id", "event-type", "event-aggregate-type",
}

// maxHeaders is the core's limit: all of a message's properties must fit one frame.
const maxHeaders = 32 << 10

func (c *compiler) checkHeaders(n *yamldoc.Node, eventuate bool) {
	size := 0
	for _, field := range n.Sorted() {
		c.checkKey(field)
		size += len(field.Key) + len(field.Value.Text)
		switch lower := strings.ToLower(field.Key); {
		case strings.HasPrefix(lower, "saga-") || lower == "traceparent" || eventuate && slices.Contains(eventuateHeaders, field.Key):
			c.reject(field.Pos, "reserved-header", fmt.Sprintf("the header %.200q is reserved for sagarun", field.Key), "give it another name")
		case field.Key == "CC" || field.Key == "BCC":
			c.reject(field.Pos, "reserved-header", fmt.Sprintf("RabbitMQ routes by the header %q, and refuses a message that has text there", field.Key), "give it another name")
		}
	}
	if size > maxHeaders {
		c.reject(n.Pos, "limit", "the headers pass the limit of 32 KiB", "move the data to with")
	}
}

// maxCallDepth bounds the cost of every child holding its descendants' source.
const maxCallDepth = 64

func (c *compiler) child(n *yamldoc.Node) *model.Definition {
	name := c.text(n)
	if known := c.Def.Children[name]; known != nil {
		return known
	}
	var child *Unit
	if name != "" {
		child = c.Child(name, n.Pos)
	}
	if child == nil {
		c.Malformed = c.Malformed || name == "" || c.restoring
		return &model.Definition{Name: name, Root: &model.Step{Kind: model.Sequence}, Output: unknownValue()}
	}
	if child.depth == maxCallDepth {
		c.reject(n.Pos, "limit", fmt.Sprintf("calls pass the limit of %d levels", maxCallDepth), "call the sagas one after another instead of one from another")
	}
	c.depth = max(c.depth, child.depth+1)
	c.children = append(c.children, child)
	c.Def.Children[name] = child.Def
	return child.Def
}
