package core

import (
	"encoding/json"
	"time"
)

// The types of Happening.
const (
	DidStart      = "started"
	DidBlock      = "waiting_for_locks"
	DidGrant      = "locks_granted"
	DidSkip       = "skipped"
	DidSend       = "command_sent"
	DidResend     = "command_resent"
	DidHold       = "command_held"
	DidNotify     = "notified"
	DidPublish    = "published"
	DidUnlock     = "unlock_sent"
	DidReply      = "reply"
	DidLateReply  = "late_reply"
	DidTimeOut    = "timed_out"
	DidBackOff    = "retry_scheduled"
	DidSet        = "data_set"
	DidSleep      = "sleeping"
	DidWake       = "woke"
	DidAwait      = "waiting_for_event"
	DidEvent      = "event"
	DidSignal     = "signal"
	DidCall       = "child_started"
	DidUndoChild  = "child_undoing"
	DidChildEnd   = "child_ended"
	DidFail       = "step_failed"
	DidCancel     = "cancelled"
	DidRollBack   = "rolling_back"
	DidStick      = "stuck"
	DidWarn       = "warning"
	DidAbort      = "abort"
	DidRetry      = "retry"
	DidResolve    = "resolve"
	DidMigrate    = "migrate"
	DidDrop       = "parked_dropped"
	DidComplete   = "completed"
	DidCompensate = "compensated"
)

// Happening is one line of a saga's history.
type Happening struct {
	Type  string `json:"type"`
	Step  string `json:"step,omitempty"`
	Phase string `json:"phase,omitempty"`
	// Name is that of a command (participant.Command), an event or a child's saga.
	Name      string `json:"name,omitempty"`
	MessageID string `json:"message_id,omitempty"`
	Attempt   int    `json:"attempt,omitempty"`
	Outcome   string `json:"outcome,omitempty"`
	ReplyType string `json:"reply_type,omitempty"`
	Child     string `json:"child,omitempty"`
	Detail    string `json:"detail,omitempty"`
	// Micros is how long the answer was awaited.
	Micros int64           `json:"duration_us,omitempty"`
	Body   json.RawMessage `json:"body,omitempty"`
}

// Took is how long the answer was awaited.
func (h *Happening) Took() time.Duration { return time.Duration(h.Micros) * time.Microsecond }

// Entry is the record of one transition: an input and what came of it.
type Entry struct {
	Input   Input       `json:"input"`
	History []Happening `json:"history,omitempty"`
}

// Happenings returns the entry's history with the input's body, which is
// stored only once, put where it belongs.
func (e *Entry) Happenings() []Happening {
	if len(e.History) == 0 || len(e.Input.Body) == 0 {
		return e.History
	}
	// The first happening is always the arrival of the input itself.
	all := append([]Happening(nil), e.History...)
	all[0].Body = e.Input.Body
	return all
}
