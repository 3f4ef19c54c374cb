package compile

import (
	"fmt"
	"maps"

	"github.com/sagarun/sagarun/internal/model"
	"github.com/sagarun/sagarun/internal/source"
	"github.com/sagarun/sagarun/internal/yamldoc"
)

func (c *compiler) choreography(doc *yamldoc.Node) {
	ch := &model.Choreography{
		StartsWith:    c.flowEvent(c.need(doc.Get("starts_with"))),
		CompletedOn:   c.flowEvents(c.need(doc.Get("completed_on"))),
		CompensatedOn: c.flowEvents(doc.Get("compensated_on")),
		EndingPos:     map[string]source.Pos{},
		Timeout:       c.timeout(doc.Get("timeout"), 0),
	}
	correlate := c.need(doc.Get("correlate"))
	ch.Correlate = c.template(correlate, eventScope)
	if _, constant := ch.Correlate.Constant(); constant && c.text(correlate) != "" {
		c.reject(correlate.Pos, "not-an-expression", "correlate is the same for every event, so all runs would be one", "read a field of the event, as in ${event.orderId}")
	}
	for i, n := range c.list(c.need(doc.Get("reactions"))) {
		if i == maxSteps && !c.restoring {
			c.reject(n.Pos, "limit", "the choreography passes the limit of 5,000 reactions", "split it into several")
			c.Malformed = true
			break
		}
		ch.Reactions = append(ch.Reactions, model.Reaction{
			Service: c.wireName(c.need(n.Get("service")), ""),
			After:   c.flowEvents(c.need(n.Get("after"))),
			Emits:   c.flowEvents(n.Get("emits")),
			Pos:     n.Pos,
		})
	}
	for _, n := range doc.Get("completed_on").Elements() {
		ch.EndingPos[n.Text] = n.Pos
	}
	completes := maps.Clone(ch.EndingPos)
	for _, n := range doc.Get("compensated_on").Elements() {
		ch.EndingPos[n.Text] = n.Pos
		if _, both := completes[n.Text]; both {
			c.reject(n.Pos, "duplicate-name", fmt.Sprintf("%.200q ends a run both as completed and as compensated", n.Text), "keep it in one of the two lists")
		}
	}
	c.Def.Choreography = ch
}

func (c *compiler) flowEvent(n *yamldoc.Node) string {
	name := c.event(n).Name
	if c.Def.Events[name] == nil {
		// A misspelt event would make the rest of the flow look broken too.
		c.Malformed = true
	}
	return name
}

func (c *compiler) flowEvents(list *yamldoc.Node) []string {
	var names []string
	seen := map[string]bool{}
	for _, n := range c.list(list) {
		name := c.flowEvent(n)
		if seen[name] && name != "" {
			c.reject(n.Pos, "duplicate-name", fmt.Sprintf("the event %.200q is listed twice", name), "remove one")
		}
		seen[name] = true
		names = append(names, name)
	}
	return names
}
