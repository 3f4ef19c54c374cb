package compile

import (
	"fmt"
	"strings"

	"github.com/sagarun/sagarun/internal/model"
	"github.com/sagarun/sagarun/internal/yamldoc"
)

const eventExchange = "sagarun.events"

func (c *compiler) declarations(doc *yamldoc.Node) {
	for _, field := range c.mapping(doc.Get("participants")).Sorted() {
		c.Def.Participants[field.Key] = c.declareParticipant(field)
	}
	for _, field := range c.mapping(doc.Get("events")).Sorted() {
		c.Def.Events[field.Key] = c.declareEvent(field)
	}
	c.openEvents = len(c.Def.Events) == 0
}

func (c *compiler) declareParticipant(field yamldoc.Field) *model.Participant {
	c.checkKey(field)
	n := c.mapping(field.Value)
	p := &model.Participant{
		Name:       field.Key,
		Pos:        field.Pos,
		Channel:    c.wireName(c.need(n.Get("channel")), ""),
		Exchange:   c.wireName(n.Get("exchange"), ""),
		Declare:    c.text(n.Get("declare")),
		Eventuate:  c.text(n.Get("protocol")) == "eventuate",
		Idempotent: c.flag(n.Get("idempotent"), true),
	}
	for _, command := range c.mapping(n.Get("commands")).Sorted() {
		if p.Commands == nil {
			p.Commands = map[string]*model.Command{}
		}
		p.Commands[command.Key] = c.declareCommand(p, command)
	}
	return p
}

func (c *compiler) declareCommand(p *model.Participant, field yamldoc.Field) *model.Command {
	c.checkKey(field)
	n := c.mapping(field.Value)
	return &model.Command{
		Participant: p,
		Name:        field.Key,
		Pos:         field.Pos,
		Type:        c.wireName(n.Get("type"), field.Key),
		RoutingKey:  c.wireName(n.Get("routing_key"), p.Channel),
		Payload:     c.schema(n.Get("payload")),
		Replies:     c.replySchemas(n.Get("replies")),
		Failures:    c.replySchemas(n.Get("failures")),
	}
}

func (c *compiler) replySchemas(n *yamldoc.Node) map[string]*model.Schema {
	var schemas map[string]*model.Schema
	for _, field := range c.mapping(n).Sorted() {
		c.checkKey(field)
		if schemas == nil {
			schemas = map[string]*model.Schema{}
		}
		schemas[field.Key] = c.schema(field.Value)
	}
	return schemas
}

func (c *compiler) declareEvent(field yamldoc.Field) *model.Event {
	c.checkKey(field)
	n := c.mapping(field.Value)
	e := &model.Event{
		Name:       field.Key,
		Pos:        field.Pos,
		Type:       c.wireName(n.Get("type"), field.Key),
		Exchange:   c.wireName(n.Get("exchange"), eventExchange),
		RoutingKey: c.wireName(n.Get("routing_key"), field.Key),
		Eventuate:  c.text(n.Get("protocol")) == "eventuate",
		Schema:     c.schema(n.Get("schema")),
	}
	if e.Eventuate && n.Get("exchange") == nil {
		c.reject(field.Pos, "missing-key", fmt.Sprintf("the Eventuate event %q needs the key \"exchange\"", e.Name), "add exchange with the event's aggregate type, which is its channel in Eventuate")
	}
	return e
}

// event resolves the use of an event. As with commands, declaring is optional
// until the first one is declared.
func (c *compiler) event(n *yamldoc.Node) *model.Event {
	name := c.text(n)
	if e := c.Def.Events[name]; e != nil {
		return e
	}
	if name != "" && c.openEvents {
		c.Def.Events[name] = c.declareEvent(yamldoc.Field{Key: name, Pos: n.Pos})
		return c.Def.Events[name]
	}
	if name == "" || c.Partial {
		c.Malformed = true
	} else {
		c.fault(n.Pos, "unknown-event", fmt.Sprintf("unknown event %.200q%s", name, didYouMean(c, name, c.Def.Events)), "correct the name, or declare it under events")
	}
	return &model.Event{Name: name, Pos: n.Pos, Type: name, Exchange: eventExchange, RoutingKey: name}
}

// command resolves participant.Command.
func (c *compiler) command(n *yamldoc.Node) *model.Command {
	full := c.text(n)
	if known := c.undeclared[full]; known != nil {
		return known
	}
	p, name := splitCommand(full, c.Def.Participants)
	switch {
	case p == nil:
		p, name = c.unknownParticipant(n)
	case p.Commands[name] != nil:
		return p.Commands[name]
	case p.Commands != nil:
		c.fault(n.Pos, "unknown-command", fmt.Sprintf("%s has no command %.200q%s", p.Name, name, didYouMean(c, name, p.Commands)), "correct the name, or add it to the participant's commands")
	default:
		c.undeclared[full] = c.declareCommand(p, yamldoc.Field{Key: name, Pos: n.Pos})
		return c.undeclared[full]
	}
	return &model.Command{Participant: p, Name: name, Pos: n.Pos, Type: name, RoutingKey: p.Channel}
}

// splitCommand allows dots in both names, preferring the longest participant.
func splitCommand(full string, participants map[string]*model.Participant) (*model.Participant, string) {
	for dot := min(len(full)-2, maxWireName); dot > 0; dot-- {
		if p := participants[full[:dot]]; full[dot] == '.' && p != nil {
			return p, full[dot+1:]
		}
	}
	return nil, ""
}

func (c *compiler) unknownParticipant(n *yamldoc.Node) (standIn *model.Participant, command string) {
	name, command, _ := strings.Cut(n.Str(), ".")
	switch {
	case n.Str() == "" || c.Partial:
		c.Malformed = true
	case name == "" || command == "":
		c.fault(n.Pos, "unknown-command", fmt.Sprintf("%.200q does not name a participant and its command", n.Text), "write participant.Command, as in kitchen.CreateTicket")
	default:
		c.fault(n.Pos, "unknown-participant", fmt.Sprintf("unknown participant %.200q%s", name, didYouMean(c, name, c.Def.Participants)), "correct the name, declare it under participants, or import the file that does")
	}
	return &model.Participant{Name: name, Pos: n.Pos, Channel: name, Idempotent: true}, command
}
