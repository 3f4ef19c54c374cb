package model

import "github.com/sagarun/sagarun/internal/source"

// Participant is a service that takes commands.
type Participant struct {
	Name       string
	Pos        source.Pos
	Channel    string
	Exchange   string // empty for the default exchange
	Declare    string // empty, "quorum" or "classic"
	Eventuate  bool
	Idempotent bool
	// Commands holds those that the YAML declares; it is nil if it gives none.
	Commands map[string]*Command
}

// Command is a message that a participant takes. One exists for every send,
// declared or not.
type Command struct {
	Participant *Participant
	Name        string
	Pos         source.Pos
	Type        string  // on the wire; Name unless given
	RoutingKey  string  // the participant's channel unless given
	Payload     *Schema // nil accepts anything
	// Replies and Failures are keyed by reply type. No value is nil.
	Replies, Failures map[string]*Schema
}

// String gives the name that users write: participant.Command.
func (c *Command) String() string { return c.Participant.Name + "." + c.Name }

// Event is a domain event. Defaults are already applied.
type Event struct {
	Name       string
	Pos        source.Pos
	Type       string // on the wire
	Exchange   string
	RoutingKey string
	Eventuate  bool
	Schema     *Schema // nil accepts anything
}

// Schema is a JSON Schema written by a user.
type Schema struct {
	Pos source.Pos
	// Doc is the schema as a JSON value. References to other files are already
	// brought in, so that any $ref left points inside Doc.
	Doc      any
	Examples []any
	// Check says where and how a value breaks the schema, or returns nil.
	Check func(value any) error
}

// Validate is Check for a schema that may be nil.
func (s *Schema) Validate(value any) error {
	if s == nil {
		return nil
	}
	return s.Check(value)
}
