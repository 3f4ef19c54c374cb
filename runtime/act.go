package runtime

import (
	"context"
	"encoding/json"

	"github.com/sagarun/sagarun/internal/batch"
	"github.com/sagarun/sagarun/internal/core"
	"github.com/sagarun/sagarun/internal/store"
	"github.com/sagarun/sagarun/internal/value"
	"github.com/sagarun/sagarun/spec"
)

// Verb names what an operator does to a saga.
type Verb string

// The verbs, with the fields of Action that each reads.
const (
	// Retry gives stuck steps, or the one in Step, a fresh set of attempts.
	Retry Verb = "retry"
	// Abort rolls back a saga that has not reached its pivot, for a Reason.
	Abort Verb = "abort"
	// Resolve answers for a participant with an Outcome, and a reply's Type and
	// Body. Step may be left out if exactly one is stuck.
	Resolve Verb = "resolve"
	// Signal delivers the event that Type names, with a Body.
	Signal Verb = "signal"
	// Migrate moves a saga to the current revision, if its past still fits.
	Migrate Verb = "migrate"
)

// Action is an operator's action. It is recorded in the saga's history.
type Action struct {
	Verb   Verb
	Step   string
	Reason string
	// Outcome is "success" or "failure".
	Outcome string
	Type    string
	Body    json.RawMessage
	// DryRun gives the same answer and changes nothing.
	DryRun bool
}

// maxWords bounds each of an action's texts, in bytes.
const maxWords = 1000

// Act carries out an action, and reports whether it changed anything. If the
// saga's state does not allow it, the error wraps ErrRefused and says why.
func (e *Engine) Act(ctx context.Context, id string, a Action) (changed bool, err error) {
	in, err := e.inputOf(a)
	if err != nil {
		return false, err
	}
	if a.DryRun {
		return e.rehearse(ctx, id, in)
	}
	r := &batch.Request{SagaID: id, Input: in}
	if err := e.submit(ctx, r); err != nil {
		return false, err
	}
	if r.Changed {
		e.log.Info("operator action", "action", string(a.Verb), "saga_id", id)
	}
	return r.Changed, r.Err
}

func (e *Engine) inputOf(a Action) (core.Input, error) {
	if n := max(len(a.Step), len(a.Reason), len(a.Type), len(a.Outcome)); n > maxWords {
		return core.Input{}, newError(ErrInvalid, "a step, reason or type is %d bytes long, and the limit is %d", n, maxWords)
	}
	var in core.Input
	switch a.Verb {
	case Retry:
		return core.Input{Kind: core.Retry, Path: a.Step}, nil
	case Abort:
		return core.Input{Kind: core.Abort, Reason: a.Reason}, nil
	case Migrate:
		return core.Input{Kind: core.Migrate}, nil
	case Resolve:
		in = core.Input{Kind: core.Resolve, Path: a.Step, Outcome: a.Outcome, Type: a.Type}
	case Signal:
		in = core.Input{Kind: core.Signal, Type: a.Type}
	default:
		return in, newError(ErrInvalid, "%q is not an action; use retry, abort, resolve, signal or migrate", a.Verb)
	}
	body, err := decode("body", a.Body, e.config.MaxSize)
	if err == nil && len(a.Body) > 0 {
		in.Body = value.Encode(body)
	}
	return in, err
}

// rehearse decides on a copy of the saga that is never stored.
func (e *Engine) rehearse(ctx context.Context, id string, in core.Input) (changed bool, err error) {
	err = e.view(ctx, func(tx *store.Tx) error {
		s, err := e.load(tx, id)
		if err == nil {
			err = batch.Aim(&in, s.row.Name, func(name string) (*spec.Definition, error) { return definition(e.Specs(), name) })
		}
		if err != nil {
			return err
		}
		effects, err := core.Decide(s.def, s.state, &in, tx.Now())
		changed = err == nil && effects.Changed
		return err
	})
	return changed, err
}
