package model

import (
	"time"

	"github.com/sagarun/sagarun/internal/expr"
	"github.com/sagarun/sagarun/internal/source"
)

// Suite is one tests_for file. Values in it are exact JSON values, and text
// in them is never an expression.
type Suite struct {
	Saga       string
	Definition *Definition // of Saga
	Pos        source.Pos
	Tests      []*Test
	Invariants []Invariant
}

// Test is a scripted run of a saga, with what must hold after it.
type Test struct {
	Name string
	Pos  source.Pos
	// Input is nil where the saga's first example is to be used.
	Input  *Given
	Script []*Line

	// Each expectation is nil if the test does not state it.
	Status   *Given // a string
	Output   *Given // equal to the output
	Data     *Given // a subset of the data
	Reason   *Given // a string that the reason contains
	Warnings *Given // a json.Number: how many
}

// Given is a value that a test states, and where.
type Given struct {
	Value any
	Pos   source.Pos
}

// Verb says what a line of a script does. Its values are the YAML keys.
type Verb string

// The verbs of a script.
const (
	VerbExpect   Verb = "expect"
	VerbAnswer   Verb = "answer"
	VerbAdvance  Verb = "advance"
	VerbEvent    Verb = "event"
	VerbAbort    Verb = "abort"
	VerbDeadline Verb = "deadline"
	VerbRetry    Verb = "retry"
	VerbResolve  Verb = "resolve"
)

// Line is one entry of a script.
type Line struct {
	Verb Verb
	Pos  source.Pos
	// Target is participant.Command or a published event's name for expect, a
	// label or participant.Command for answer, and the event's name for event.
	Target string
	// With is a subset of the message for expect, and the body for event. It
	// is nil if not given.
	With *Given
	// Step is a step's path, for expect, answer and resolve; empty for any. For
	// deadline it names the call whose child is meant.
	Step string
	// Label names an expected command for a later answer.
	Label string
	// Reply is nil if the line gives none. For resolve it is the resolution.
	Reply *Reply
	// Effect says that the participant did the work although it stays silent.
	Effect bool
	// Duration is how far advance moves the clock.
	Duration time.Duration
}

// Reply is a scripted answer.
type Reply struct {
	// Outcome is success, failure, retry or Silence. It is empty for a reply
	// that carries none and leaves it to the step's on_reply.
	Outcome string
	Type    string
	Body    *Given // nil if not given
}

// Silence is the outcome of a scripted participant that does not answer.
const Silence = "none"

// Invariant must hold at every ending. Holds sees status, input, data, sent
// and succeeded.
type Invariant struct {
	Name  string
	Pos   source.Pos
	Holds *expr.Template
}
