package apiwire

import (
	"encoding/json"

	"github.com/sagarun/sagarun/runtime"
)

const (
	// ProblemType is the media type of a Problem.
	ProblemType = "application/problem+json"
	// Headroom is how much larger than the limit on an input a request may be.
	Headroom = 1 << 20
	// MostStarts is how many starts fit in one batch.
	MostStarts = 1000
)

// The names of the server-sent events that follow a saga.
const (
	EventHistory = "history" // a runtime.Event
	EventEnd     = "end"     // an Ending
	EventProblem = "problem" // a Problem
)

// List is a whole list, which has no pages.
type List[T any] struct {
	Items []T `json:"items"`
}

// Info describes a server, and what the caller may do there.
type Info struct {
	Version  string `json:"version"`
	Sandbox  bool   `json:"sandbox"`
	ReadOnly bool   `json:"read_only"`
	MaxSize  int    `json:"max_size"`
	// Trouble says why the server is not ready, if it is not.
	Trouble string `json:"trouble,omitempty"`
}

// Definition is a saga or a choreography that the server has loaded.
type Definition struct {
	Name        string `json:"name"`
	Kind        string `json:"kind"`
	Description string `json:"description"`
	Revision    string `json:"revision"`
	// InputSchema has the examples, too.
	InputSchema json.RawMessage `json:"input_schema,omitempty"`
}

// Started answers one start of a batch.
type Started struct {
	ID      string   `json:"id"`
	New     bool     `json:"new"`
	Problem *Problem `json:"problem,omitempty"`
}

// Acted answers an operator's action.
type Acted struct {
	*runtime.Saga
	Changed bool `json:"changed"`
	DryRun  bool `json:"dry_run,omitempty"`
}

// Ending closes the events of a saga that has ended or is stuck.
type Ending struct {
	Status runtime.Status `json:"status"`
}

// Field ties a key of a request's body to the variable that it fills or is
// filled from: a *string or a *json.RawMessage.
type Field struct {
	Key      string
	Value    any
	Required bool
}

// StartFields lists the body of a start.
func StartFields(s *runtime.Start) []Field {
	return []Field{{"saga", &s.Saga, true}, {"input", &s.Input, false}, {"id", &s.ID, false}}
}

// ActionFields lists the body of an action. The keys are the command line's flags.
func ActionFields(a *runtime.Action) []Field {
	switch a.Verb {
	case runtime.Retry:
		return []Field{{"step", &a.Step, false}}
	case runtime.Abort:
		return []Field{{"reason", &a.Reason, false}}
	case runtime.Resolve:
		return []Field{{"as", &a.Outcome, true}, {"step", &a.Step, false}, {"type", &a.Type, false}, {"reply", &a.Body, false}}
	case runtime.Signal:
		return []Field{{"event", &a.Type, true}, {"input", &a.Body, false}}
	}
	return nil
}
