package script

import (
	"errors"
	"fmt"
	"strings"

	"github.com/sagarun/sagarun/internal/core"
	"github.com/sagarun/sagarun/internal/model"
	"github.com/sagarun/sagarun/internal/sample"
	"github.com/sagarun/sagarun/internal/source"
)

// Result is the outcome of one test.
type Result struct {
	Saga string `json:"saga"`
	Name string `json:"name"`
	source.Pos
	Passed  bool     `json:"passed"`
	Failure *Failure `json:"failure,omitempty"`
	// Notes tell of actions that the saga refused and invariants that the run
	// broke. Neither fails a test: a script may be there to show just that.
	Notes []string `json:"notes,omitempty"`
}

// Failure is the first place where a run parted from its test.
type Failure struct {
	source.Pos
	Expected string `json:"expected"`
	Actual   string `json:"actual"`
}

// RunAll runs the tests whose names contain some text.
func RunAll(suites []*model.Suite, containing string) []Result {
	results := []Result{}
	for _, suite := range suites {
		for _, test := range suite.Tests {
			if strings.Contains(test.Name, containing) {
				result, _ := Run(suite, test)
				results = append(results, result)
			}
		}
	}
	return results
}

// Run runs one test. It also returns the world as the test left it, or nil if
// the saga could not start.
func Run(suite *model.Suite, test *model.Test) (Result, *World) {
	r := &runner{labels: map[string]*Message{}}
	failure := r.run(suite.Definition, test)
	if failure == nil {
		for _, breach := range r.Breaches(suite.Invariants) {
			r.notes = append(r.notes, breach.String())
		}
	}
	return Result{Saga: suite.Saga, Name: test.Name, Pos: test.Pos, Passed: failure == nil, Failure: failure, Notes: r.notes}, r.World
}

// InputSchema returns the schema whose examples a saga's runs start from.
func InputSchema(def *model.Definition) *model.Schema {
	if on := def.StartOn; def.Input == nil && on != nil && on.Input == nil {
		return on.Event.Schema
	}
	return def.Input
}

type runner struct {
	*World
	// expected holds the messages that a line has matched, and pending the others
	// of the first taken of World.Messages.
	expected, pending []*Message
	taken             int
	labels            map[string]*Message
	notes             []string
}

func (r *runner) run(def *model.Definition, test *model.Test) *Failure {
	input, at, remedy := sample.Of(InputSchema(def)), test.Pos, "; give the test an input, or the schema an example"
	if test.Input != nil {
		input, at, remedy = test.Input.Value, test.Input.Pos, ""
	}
	var err error
	if r.World, err = NewWorld(def, input); err != nil {
		return &Failure{at, "the saga to start", err.Error() + remedy}
	}
	for _, line := range test.Script {
		if failure := r.do(line); failure != nil {
			return failure
		}
		at = line.Pos
	}
	if r.collect(); len(r.pending) > 0 {
		return &Failure{at, "no more commands after this", r.listMessages(r.pending) + r.why()}
	}
	return r.checkEnd(test)
}

func (r *runner) collect() {
	r.pending, r.taken = append(r.pending, r.Messages[r.taken:]...), len(r.Messages)
}

func (r *runner) do(line *model.Line) *Failure {
	var err error
	switch line.Verb {
	case model.VerbExpect:
		return r.expect(line)
	case model.VerbAnswer:
		return r.answer(line)
	case model.VerbAdvance:
		r.Advance(line.Duration)
	case model.VerbEvent:
		if err := r.Deliver(line.Target, line.With); err != nil {
			return &Failure{line.Pos, "an event that the saga can use", "it would be parked: " + err.Error()}
		}
	case model.VerbAbort:
		err = r.Abort()
	case model.VerbDeadline:
		var saga int
		if saga, err = r.childAt(line.Step); err == nil {
			err = r.Expire(saga)
		}
	case model.VerbRetry:
		err = r.give(0, &core.Input{Kind: core.Retry})
	case model.VerbResolve:
		err = r.resolve(line.Step, line.Reply)
	}
	if errors.Is(err, core.ErrRefused) {
		r.notes = append(r.notes, fmt.Sprintf("line %d: %s was refused: %v", line.Pos.Line, line.Verb, err))
	} else if err != nil {
		return &Failure{line.Pos, string(line.Verb) + " to be possible", err.Error()}
	}
	return nil
}
