package model

import (
	"time"

	"github.com/sagarun/sagarun/internal/expr"
	"github.com/sagarun/sagarun/internal/source"
)

// Kind says what a step or a compensation does. Its values are the YAML keys.
type Kind string

// The kinds of step. Send, Notify, Publish and Call are also the kinds of Action.
const (
	Send     Kind = "send"
	Notify   Kind = "notify"
	Publish  Kind = "publish"
	Call     Kind = "call"
	Wait     Kind = "wait"
	Sleep    Kind = "sleep"
	Set      Kind = "set"
	Fail     Kind = "fail"
	Sequence Kind = "steps"
	Parallel Kind = "parallel"
	ForEach  Kind = "for_each"
	UndoOnly Kind = "compensate"
)

// Zone is where a step stands in relation to the pivot.
type Zone int

// In a saga with no pivot every step is BeforePivot.
const (
	BeforePivot Zone = iota
	AtPivot
	AfterPivot
)

// Step is one node of a saga's tree.
type Step struct {
	// Name never contains '/', '[' or ']', which paths use.
	Name        string
	Description string
	Kind        Kind
	Pos         source.Pos
	Zone        Zone
	When        *expr.Template // nil for always

	Parent *Step // nil only for the root
	Index  int   // place in Parent.Steps

	Action *Action // Send, Notify, Publish, Call
	Undo   *Action // nil if there is no compensation
	// UndoNone records an explicit "compensate: none".
	UndoNone bool
	// OnSilence is empty, SilenceUndo or SilenceWait.
	OnSilence string

	Event *Event // Wait
	// Match yields an object: the fields that the awaited event must have.
	// It is nil if any event of that name will do.
	Match *expr.Template
	// Duration is the length of a Sleep, or the timeout of a Wait (zero for none).
	Duration time.Duration
	Set      []Assignment   // Set, Wait
	Reason   *expr.Template // Fail

	Steps       []*Step        // Sequence, Parallel, ForEach
	List        *expr.Template // ForEach
	As          string
	Concurrency int // at least 1
	Collect     []Assignment
}

// The values of on_silence.
const (
	SilenceUndo = "undo"
	SilenceWait = "wait"
)

// Action is a message or a child saga, going forward or compensating.
// Defaults are already applied.
type Action struct {
	Kind Kind
	Pos  source.Pos
	When *expr.Template // compensations only; nil for always

	Command *Command    // Send, Notify
	Event   *Event      // Publish
	Child   *Definition // Call

	With    *expr.Template // nil for {}
	Headers *expr.Template // yields an object; nil for none
	Timeout time.Duration  // zero waits for ever
	Retry   Retry
	// OnReply is keyed by reply type or AnyReply.
	OnReply map[string]*Handler
}

// AnyReply is the on_reply key for every type that has no handler of its own.
const AnyReply = "*"

// Retry bounds the attempts at one action. Attempts counts the first.
type Retry struct {
	Attempts            int
	Backoff, MaxBackoff time.Duration
}

// Handler is one entry of on_reply.
type Handler struct {
	Pos     source.Pos
	Set     []Assignment
	Outcome *expr.Template // yields success, failure or retry; nil keeps the reply's own
}

// Assignment stores a value under a key of the saga's data. The assignments
// of one list all see the data as it was before any of them.
type Assignment struct {
	Key   string
	Pos   source.Pos
	Value *expr.Template
}
