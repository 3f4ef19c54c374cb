// Package core decides what a saga does next. It has no I/O, clock, randomness
// or goroutine: the same definition, state, input and time always give the
// same result. The engine, the test runner, the explorer, verify and the
// simulator all call Decide, and nothing else interprets a definition.
//
// A state is a tree of nodes addressed by path: a step's name, after the loop
// iterations that enclose it, as in "each-line[3]/reserve". Going forward, a
// finished node wakes its parent. Every step that took or may have taken
// effect goes on one stack, and a rollback waits for the work in flight and
// then empties that stack. An input therefore costs the depth of the tree and
// not its size.
//
// The JSON field tags in this package are part of the store format.
package core

import (
	"encoding/json"
	"time"
)

// Instant is a time in microseconds since the Unix epoch. Zero means never.
type Instant int64

// At converts a time to an Instant.
func At(t time.Time) Instant { return Instant(t.UnixMicro()) }

// Time converts an Instant to a time in UTC.
func (i Instant) Time() time.Time { return time.UnixMicro(int64(i)).UTC() }

// Add returns the instant d later.
func (i Instant) Add(d time.Duration) Instant { return i + Instant(d.Microseconds()) }

// Sub returns how long after j the instant is.
func (i Instant) Sub(j Instant) time.Duration { return time.Duration(i-j) * time.Microsecond }

// Status is the condition of a saga or of a step.
type Status string

// The statuses of a saga. All but Waiting also describe steps.
const (
	Waiting      Status = "waiting"
	Running      Status = "running"
	Compensating Status = "compensating"
	Stuck        Status = "stuck"
	Completed    Status = "completed"
	Compensated  Status = "compensated"
)

// The statuses that only steps have.
const (
	Pending   Status = "pending"
	Skipped   Status = "skipped"
	Failed    Status = "failed"    // it had no effect
	Cancelled Status = "cancelled" // a rollback stopped it before it had any
	Abandoned Status = "abandoned" // given up on, though it may have had effect
)

// Statuses lists those of a saga.
var Statuses = []Status{Waiting, Running, Compensating, Stuck, Completed, Compensated}

// Ended reports whether a saga with this status is at one of its two endings.
func (s Status) Ended() bool { return s == Completed || s == Compensated }

// State is all that is known of one saga. Only Decide changes it. The zero
// value is a saga that has not started.
type State struct {
	Head
	Input any
	Nodes map[string]*Node
	// Data holds what "set" stored, by scope: "" for the saga, or the path of an
	// iteration. A loop keeps its list under its own path.
	Data map[string]map[string]any

	index   index
	changes changes
}

// Head is the part of a state that belongs to no step.
type Head struct {
	ID string `json:"id"`
	// Nonce is 32 hex digits drawn once, from which every message id derives.
	Nonce  string  `json:"nonce"`
	Parent *Parent `json:"parent,omitempty"`
	Status Status  `json:"status"`

	Cause    string   `json:"cause,omitempty"` // why it rolls back
	StuckAt  string   `json:"stuck_at,omitempty"`
	Warnings []string `json:"warnings,omitempty"`
	Output   any      `json:"output,omitempty"`

	Locks   []string `json:"locks,omitempty"`
	Blocked bool     `json:"blocked,omitempty"` // it does not hold Locks yet
	Rolling bool     `json:"rolling,omitempty"`
	Aborted bool     `json:"aborted,omitempty"`
	// Pivoted is set once the pivot's command is on its way.
	Pivoted  bool    `json:"pivoted,omitempty"`
	Deadline Instant `json:"deadline,omitempty"`
	// Top is the path of the next step to undo; Node.Below continues the stack.
	Top string `json:"top,omitempty"`

	Sent      int `json:"sent,omitempty"`    // messages put in the outbox
	Reports   int `json:"reports,omitempty"` // reports made to the parent
	DataSize  int `json:"data_size,omitempty"`
	SizeLimit int `json:"size_limit,omitempty"` // zero for DefaultSizeLimit

	RemoteLocks []RemoteLock `json:"remote_locks,omitempty"`
	Early       []Answer     `json:"early,omitempty"` // signals that came before their wait
}

// DefaultSizeLimit bounds an input, a message and a saga's data, in bytes.
const DefaultSizeLimit = 4 << 20

// Parent is how a child saga finds its family.
type Parent struct {
	ID   string `json:"id"`
	Key  int64  `json:"key"`
	Root int64  `json:"root"`
	// Call is the id of the exchange that started the child.
	Call string `json:"call"`
}

// Node is the state of one step, or of one iteration of a loop.
type Node struct {
	Status Status  `json:"status"`
	Stuck  string  `json:"stuck,omitempty"` // why it needs an operator
	Due    Instant `json:"due,omitempty"`
	Below  string  `json:"below,omitempty"`

	Do   *Exchange `json:"do,omitempty"`
	Undo *Exchange `json:"undo,omitempty"`
	// Kept is an answer that came but could not be applied. A retry applies it
	// again, because asking again under a new id would repeat the effect.
	Kept *Answer `json:"kept,omitempty"`

	Match     map[string]any `json:"match,omitzero"`
	Cursor    string         `json:"cursor,omitempty"` // a sequence's current step
	Started   int            `json:"started,omitempty"`
	Open      int            `json:"open,omitempty"` // branches or iterations not finished
	Collected map[string]any `json:"collected,omitempty"`

	encoded []byte
}

// Exchange follows one action, or one compensation, through its attempts.
type Exchange struct {
	// Try numbers the message ids used. A resend does not change it.
	Try      int `json:"try"`
	Attempts int `json:"attempts"`
	// Forgiven is how many attempts no longer count, after an operator's retry.
	Forgiven int `json:"forgiven,omitempty"`
	// GivenUp lists the tries that were closed without their answer.
	GivenUp []int `json:"given_up,omitempty"`
	// Unsent is set while the saga waits to hear that the broker took Seq.
	Unsent bool `json:"unsent,omitempty"`
	Seq    int  `json:"seq,omitempty"`
	Heard  int  `json:"heard,omitempty"` // the child's latest report

	// The rest is set only while an answer is awaited.
	Open    bool              `json:"open,omitempty"`
	Since   Instant           `json:"since,omitempty"`
	Body    json.RawMessage   `json:"body,omitempty"`
	Headers map[string]string `json:"headers,omitempty"`
}

// Answer is a reply, a child's ending or an event.
type Answer struct {
	Outcome string `json:"outcome,omitempty"`
	Type    string `json:"type,omitempty"`
	Body    any    `json:"body"`
	Reason  string `json:"reason,omitempty"`
	// Strict makes an event match only if it has every field asked for.
	Strict bool `json:"strict,omitempty"`
}

// Reason says why the saga is stuck or else why it rolled back.
func (s *State) Reason() string {
	if n := s.Nodes[s.StuckAt]; s.Status == Stuck && n != nil {
		return blame(s.StuckAt, n.Stuck)
	}
	return s.Cause
}

// Root returns the key of the saga at the top of this one's family.
func (s *State) Root() int64 {
	if s.Parent != nil {
		return s.Parent.Root
	}
	return NonceKey(s.Nonce)
}

func (s *State) sizeLimit() int {
	if s.SizeLimit == 0 {
		return DefaultSizeLimit
	}
	return s.SizeLimit
}

func blame(path, why string) string {
	if path == "" {
		return why
	}
	return path + ": " + why
}
