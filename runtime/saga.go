package runtime

import (
	"encoding/json"
	"time"
)

// Status is the condition of a saga.
type Status string

// Completed and Compensated are the two endings.
const (
	Waiting      Status = "waiting" // for a lock
	Running      Status = "running"
	Compensating Status = "compensating"
	Stuck        Status = "stuck"
	Completed    Status = "completed"
	Compensated  Status = "compensated"
)

// Ended reports whether this is one of the two endings.
func (s Status) Ended() bool { return s == Completed || s == Compensated }

// Summary is a saga as a list shows it.
type Summary struct {
	ID string `json:"id"`
	// Name and Revision say which definition it runs on.
	Name     string `json:"saga"`
	Revision string `json:"revision"`
	Status   Status `json:"status"`
	// Reason says why it is stuck, or else why it rolled back.
	Reason    string    `json:"reason"`
	CreatedAt time.Time `json:"created_at"`
	UpdatedAt time.Time `json:"updated_at"`
	// Sandbox is set if stand-ins, not real services, answer it.
	Sandbox bool `json:"sandbox,omitempty"`
}

// Saga is all that can be known of a saga.
type Saga struct {
	Summary
	// Parent is the id of the saga that called this one.
	Parent   string          `json:"parent,omitempty"`
	Warnings []string        `json:"warnings"`
	Input    json.RawMessage `json:"input"`
	Data     json.RawMessage `json:"data"`
	Output   json.RawMessage `json:"output"`
	// Locks are the keys that it holds or waits for.
	Locks      []string  `json:"locks,omitempty"`
	Steps      []Step    `json:"steps"`
	WaitingFor []Awaited `json:"waiting_for"`
	History    []Event   `json:"history"`
}

// Step is how far one step has got.
type Step struct {
	// Name has the enclosing iterations before it, as in "each-line[3]/reserve".
	Name string `json:"name"`
	// Status is pending, running, completed, skipped, failed, cancelled,
	// abandoned, compensating, compensated or stuck.
	Status               string `json:"status"`
	Attempts             int    `json:"attempts"`
	CompensationAttempts int    `json:"compensation_attempts,omitempty"`
	// Child is the id of the saga that a call started.
	Child string `json:"child,omitempty"`
}

// Awaited is one thing that a saga is waiting for.
type Awaited struct {
	// Kind is reply, broker, backoff, event, sleep, child, lock or operator.
	Kind   string `json:"kind"`
	Step   string `json:"step,omitempty"`
	Detail string `json:"detail"`
	// Until is when the saga stops waiting, if it ever does.
	Until time.Time `json:"until,omitzero"`
	// Holder is the id of the saga that is ahead for a lock.
	Holder string `json:"holder,omitempty"`
}

// Event is one line of a saga's history.
type Event struct {
	Seq  int       `json:"seq"`
	At   time.Time `json:"at"`
	Type string    `json:"type"`

	Step  string `json:"step,omitempty"`
	Phase string `json:"phase,omitempty"` // action or compensation
	// Name is that of a command (participant.Command), an event or a child's saga.
	Name      string `json:"name,omitempty"`
	MessageID string `json:"message_id,omitempty"`
	Attempt   int    `json:"attempt,omitempty"`
	Outcome   string `json:"outcome,omitempty"`
	ReplyType string `json:"reply_type,omitempty"`
	Child     string `json:"child,omitempty"`
	Detail    string `json:"detail,omitempty"`
	// Micros is how long an answer was awaited, in microseconds.
	Micros int64           `json:"duration_us,omitempty"`
	Body   json.RawMessage `json:"body,omitempty"`
}
