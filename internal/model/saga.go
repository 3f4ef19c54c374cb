// Package model holds compiled definitions: what the spec package makes of
// YAML and what the core runs. Nothing here changes after compilation, so
// values are shared freely between goroutines.
package model

import (
	"time"

	"github.com/sagarun/sagarun/internal/expr"
	"github.com/sagarun/sagarun/internal/source"
)

// Definition is one revision of a saga or of a choreography.
type Definition struct {
	Name        string
	Description string
	Pos         source.Pos

	// Revision is a hash of Source.
	Revision string
	// Source is a self-contained form of the definition, with its imports and
	// children, from which it compiles again without any file.
	Source []byte

	Input        *Schema // nil accepts anything
	Participants map[string]*Participant
	Events       map[string]*Event

	// Root is a Sequence with an empty name. It is nil for a choreography.
	Root *Step
	// Steps finds every step but Root by name, however deeply nested.
	Steps map[string]*Step
	Pivot *Step

	Deadline   time.Duration // zero for none
	Locks      []Lock
	FailLocked bool // on_locked: fail
	StartOn    *StartOn
	Output     *expr.Template // nil for none

	// Children are the sagas that this one calls directly, by name.
	Children map[string]*Definition

	Choreography *Choreography // nil for a saga
}

// Lock is a key that a saga holds from before its first step to its end.
type Lock struct {
	Key  *expr.Template
	When *expr.Template // nil for always
}

// StartOn starts a saga for each matching event. A nil template means the
// default: always, an id from the message id, the event as input.
type StartOn struct {
	Event           *Event
	When, ID, Input *expr.Template
}

// Choreography describes services that react to each other's events.
type Choreography struct {
	Correlate     *expr.Template
	StartsWith    string
	Reactions     []Reaction
	CompletedOn   []string
	CompensatedOn []string
	EndingPos     map[string]source.Pos // where each of those two lists names an event
	Timeout       time.Duration         // zero for none
}

// Reaction is a service acting once it has seen all of After. It emits one of
// Emits, if there are any.
type Reaction struct {
	Service      string
	After, Emits []string
	Pos          source.Pos
}
