// Package wire describes the messages that pass between the engine and a
// transport, in terms that belong to no broker or protocol.
package wire

import (
	"encoding/json"
	"errors"
)

// Kind says what an outgoing message is.
type Kind string

// An Unlock releases a lock that an Eventuate participant reported in a reply.
const (
	Command      Kind = "command"
	Notification Kind = "notification"
	Event        Kind = "event"
	Unlock       Kind = "unlock"
)

// The outcomes of a command.
const (
	Success = "success"
	Failure = "failure"
	Retry   = "retry"
)

// The phases of a step.
const (
	Action       = "action"
	Compensation = "compensation"
)

// Message is an outgoing message. Its JSON form is what the outbox stores, so
// the field tags are part of the store format.
type Message struct {
	// ID is two groups of 16 hex digits joined by a hyphen. The first group is
	// the same in every message of one saga.
	ID   string `json:"id"`
	Kind Kind   `json:"kind"`
	Type string `json:"type,omitempty"`

	// Channel is the participant's queue, or its exchange under Eventuate.
	// It is empty for an event.
	Channel    string `json:"channel,omitempty"`
	Exchange   string `json:"exchange,omitempty"`
	RoutingKey string `json:"key,omitempty"`
	Declare    string `json:"declare,omitempty"` // "quorum" or "classic" to create Channel
	Eventuate  bool   `json:"eventuate,omitempty"`

	SagaID   string `json:"saga_id"`
	SagaName string `json:"saga_name"`
	Step     string `json:"step,omitempty"` // the step's path
	Phase    string `json:"phase,omitempty"`
	Undoes   string `json:"undoes,omitempty"`
	Resource string `json:"resource,omitempty"` // what an Unlock releases

	Headers map[string]string `json:"headers,omitempty"`
	Body    json.RawMessage   `json:"body"`
}

// Delivery is an incoming reply or event. Its JSON form is what is stored when
// it is parked.
type Delivery struct {
	Event bool `json:"event,omitempty"` // false for a reply

	ID            string `json:"message_id,omitempty"`
	CorrelationID string `json:"correlation_id,omitempty"`
	Type          string `json:"type,omitempty"`
	// Outcome is the sender's own word in lower case, known to us or not.
	Outcome string `json:"outcome,omitempty"`
	// Exchange and RoutingKey say how an event was published.
	Exchange   string `json:"exchange,omitempty"`
	RoutingKey string `json:"routing_key,omitempty"`
	// Lock is what an Eventuate participant says it has locked.
	Lock string `json:"lock,omitempty"`
	// Body is the payload, out of any envelope. It may be anything at all.
	Body []byte `json:"body"`
	// Unusable is why the transport could not read the message. Body then
	// holds the bytes as they came.
	Unusable string `json:"unusable,omitempty"`

	// Receipt is the transport's own note of what to acknowledge.
	Receipt any `json:"-"`
}

// Needs is what the running definitions need from the broker.
type Needs struct {
	Events []Subscription
	// EventuateReplies is set if some participant speaks Eventuate.
	EventuateReplies bool
}

// Subscription asks for one kind of event.
type Subscription struct {
	Exchange, RoutingKey string
	Eventuate            bool
}

// ErrOffline is wrapped by a publish that failed because the broker is away,
// and not because of anything about the message or its destination.
var ErrOffline = errors.New("the broker cannot be reached")
