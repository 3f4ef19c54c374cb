package core

import (
	"encoding/json"
	"errors"
	"fmt"
	"time"

	"github.com/sagarun/sagarun/internal/model"
	"github.com/sagarun/sagarun/internal/value"
	"github.com/sagarun/sagarun/internal/wire"
)

// InputKind says what happened to a saga.
type InputKind string

// The kinds of input, with the fields of Input that each uses.
const (
	Start   InputKind = "start"   // SagaID, Nonce, Revision, Body, Parent, Blocked, SizeLimit
	Reply   InputKind = "reply"   // ID, Outcome, Type, Body, Lock, Reason
	Sent    InputKind = "sent"    // ID: the broker has taken this message
	Timer   InputKind = "timer"   // Until, Unsent
	Grant   InputKind = "grant"   // the saga now holds its locks
	Event   InputKind = "event"   // Type, Body, and Path if its wait is known
	Report  InputKind = "report"  // ID, Report, Status, Reason, Body: news of a child
	Undo    InputKind = "undo"    // Reason: the parent of a completed child rolls back
	Abort   InputKind = "abort"   // Reason
	Retry   InputKind = "retry"   // Path, or every stuck step
	Resolve InputKind = "resolve" // Outcome, Type, Body, and Path unless one step is stuck
	Signal  InputKind = "signal"  // Type, Body
	Migrate InputKind = "migrate" // Revision, Target
	Dropped InputKind = "dropped" // ID, Type, Reason: an operator dropped a parked reply
)

// Input is one thing that happened to a saga. The history keeps every input
// that changed anything, so that a state can be rebuilt from it.
type Input struct {
	Kind InputKind `json:"kind"`

	SagaID    string  `json:"saga_id,omitempty"`
	Nonce     string  `json:"nonce,omitempty"`
	Revision  string  `json:"revision,omitempty"`
	Parent    *Parent `json:"parent,omitempty"`
	Blocked   bool    `json:"blocked,omitempty"` // another saga is ahead for a lock
	SizeLimit int     `json:"size_limit,omitempty"`

	ID      string          `json:"id,omitempty"` // a message id
	Path    string          `json:"path,omitempty"`
	Outcome string          `json:"outcome,omitempty"`
	Type    string          `json:"type,omitempty"` // a reply's type or an event's name
	Lock    string          `json:"lock,omitempty"`
	Reason  string          `json:"reason,omitempty"`
	Body    json.RawMessage `json:"body,omitempty"`

	Report int    `json:"report,omitempty"`
	Status Status `json:"status,omitempty"`

	// Until is the time up to which timers fire; zero means now.
	Until Instant `json:"until,omitempty"`
	// Unsent lists the Seq of the saga's messages that are still in the outbox.
	Unsent []int `json:"unsent,omitempty"`

	// Value is Body decoded, if the caller has it already.
	Value any `json:"-"`
	// Target is the definition that Revision names.
	Target *model.Definition `json:"-"`
}

// body decodes Body. An empty one is an empty object.
func (in *Input) body() (any, error) {
	switch {
	case in.Value != nil:
		return in.Value, nil
	case len(in.Body) == 0:
		return map[string]any{}, nil
	}
	v, err := value.Decode(in.Body)
	if err != nil {
		return nil, refuse(ErrInvalid, "the body is not usable JSON: %v", err)
	}
	return v, nil
}

// Effects is what must be stored together with the new state.
type Effects struct {
	// Changed is false if the input left no trace, and nothing need be stored.
	Changed bool
	History []Happening

	Send []Outgoing
	// Withdraw lists the Seq of messages that need no longer go out.
	Withdraw []int

	// Children are Start inputs, each with its Target.
	Children []Input
	Letters  []Letter

	Await   []Await
	Unawait []string // paths
	// Unlock is set when the saga's family gives up its locks.
	Unlock bool

	// Faults repeats, for those who hunt mistakes, what History says of them.
	Faults []Fault
}

// Fault is an expression that failed, or a message that broke its schema.
type Fault struct{ Path, Text string }

// Outgoing is a message for the outbox.
type Outgoing struct {
	// Seq counts the saga's messages from 1, resends included.
	Seq     int
	Message *wire.Message
	// Watched asks for a Sent input once the broker has taken the message.
	Watched bool
	// Slack, unless zero, asks for one only if that took longer than this. It
	// lets a timeout run from the true time of sending without costing every
	// prompt command a second transition.
	Slack time.Duration
}

// Letter is an input for another saga.
type Letter struct {
	To    int64
	Input Input
}

// Await asks for an Event input once an event has these fields.
type Await struct {
	Path, Event string
	Match       map[string]any
}

// The reasons why Decide turns an input away. The state is then unchanged.
var (
	// ErrInvalid marks an input that is malformed or answers nothing known.
	ErrInvalid = errors.New("invalid input")
	// ErrRefused marks an action that the saga's state does not allow.
	ErrRefused = errors.New("refused")
)

type refusal struct {
	kind error
	text string
}

func (r *refusal) Error() string { return r.text }
func (r *refusal) Unwrap() error { return r.kind }

func refuse(kind error, format string, args ...any) error {
	return &refusal{kind, fmt.Sprintf(format, args...)}
}
