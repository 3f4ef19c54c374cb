package batch

import (
	"errors"
	"fmt"

	"github.com/sagarun/sagarun/internal/core"
	"github.com/sagarun/sagarun/internal/model"
)

// Request is a start, an operator's action, or the replay or removal of a
// parked message.
type Request struct {
	SagaID string
	// Start is set to start a saga.
	Start *Admitted
	// Replay is the number of a parked message to use again.
	Replay int64
	// Drop is the number of one to remove. If it is a reply to a known command,
	// that saga's history says so.
	Drop int64
	// Input is otherwise given to the saga. A Migrate with no Target takes the
	// revision in the catalog.
	Input core.Input

	// Commit sets the rest.
	Err error
	// Changed is false if the request had been carried out before.
	Changed bool
}

// The kinds of Problem, beside core.ErrInvalid and core.ErrRefused.
var (
	ErrNotFound = errors.New("not found")
	ErrConflict = errors.New("conflict")
	ErrDamaged  = errors.New("damaged")
)

// Problem is an error of a known kind, whose text does not repeat the kind.
type Problem struct {
	Kind error
	Text string
}

func (p *Problem) Error() string { return p.Text }
func (p *Problem) Unwrap() error { return p.Kind }

func problem(kind error, format string, args ...any) error {
	return &Problem{kind, fmt.Sprintf(format, args...)}
}

// NoSaga is the error for an id that is not in the store.
func NoSaga(id string) error {
	return problem(ErrNotFound, "there is no saga with the id %q; sagarun list shows those that there are", id)
}

// NoParked is the error for a number that no parked message has.
func NoParked(n any) error {
	return problem(ErrNotFound, "there is no parked message %v; sagarun parked list shows those that there are", n)
}

func (b *batch) serve(r *Request) {
	if r.Replay != 0 || r.Drop != 0 {
		return // it was among the arrivals
	}
	before := len(b.result.Transitions)
	if r.Start != nil {
		r.Err = b.start(r.SagaID, r.Start)
	} else {
		r.Err = b.act(r.SagaID, r.Input)
	}
	r.Changed = len(b.result.Transitions) > before
}

func (b *batch) find(id string) *saga {
	if key, ok := b.byID[id]; ok {
		return b.sagas[key]
	}
	return nil
}

func (b *batch) act(id string, in core.Input) error {
	s := b.find(id)
	if s == nil {
		return NoSaga(id)
	}
	if err := Aim(&in, s.row.Name, b.catalog.Find); err != nil {
		return err
	}
	return b.decide(s, &in)
}

// Aim gives a Migrate input the current revision of a saga's definition.
func Aim(in *core.Input, name string, current func(string) (*model.Definition, error)) (err error) {
	if in.Kind != core.Migrate {
		return nil
	}
	if in.Target == nil {
		if in.Target, err = current(name); err != nil {
			return problem(core.ErrRefused, "there is no current revision to move to: %v", err)
		}
	}
	in.Revision = in.Target.Revision
	return nil
}
