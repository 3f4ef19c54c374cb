package runtime

import (
	"cmp"
	"context"
	"encoding/json"
	"slices"

	"github.com/google/uuid"

	"github.com/sagarun/sagarun/internal/batch"
	"github.com/sagarun/sagarun/internal/core"
	"github.com/sagarun/sagarun/internal/value"
	"github.com/sagarun/sagarun/spec"
)

// Start asks for a saga.
type Start struct {
	// Saga is the name of a definition in the engine's specs.
	Saga string `json:"saga"`
	// ID makes the start safe to repeat: the same id with the same input gives
	// the saga that exists. If it is empty, one is drawn.
	ID string `json:"id,omitempty"`
	// Input is JSON. Nothing at all means {}.
	Input json.RawMessage `json:"input,omitempty"`
}

// Started is the answer to a Start.
type Started struct {
	ID string
	// New is false if the saga existed already.
	New bool
	// Err is why this start was turned away. Only StartAll sets it.
	Err error
}

// Start returns once the saga is stored.
func (e *Engine) Start(ctx context.Context, s Start) (Started, error) {
	all, err := e.StartAll(ctx, []Start{s})
	if err != nil {
		return Started{}, err
	}
	if all[0].Err != nil {
		return Started{}, all[0].Err
	}
	return all[0], nil
}

// StartAll starts sagas in order, many to a commit, and answers for each. If it
// returns an error, some of them may have started.
func (e *Engine) StartAll(ctx context.Context, starts []Start) ([]Started, error) {
	if n := e.backlog.Load(); e.config.MaxBacklog > 0 && n >= int64(e.config.MaxBacklog) && e.inbox.isOpen() {
		return nil, newError(ErrOverloaded, "%d messages are waiting for the broker, which is the limit (max_backlog); try again when they have gone out", n)
	}
	all := make([]Started, 0, len(starts))
	for chunk := range slices.Chunk(starts, batch.Most) {
		requests := make([]*batch.Request, len(chunk))
		var admitted []*batch.Request
		for i, s := range chunk {
			if requests[i] = s.admit(e.specs.Load(), e.config.MaxSize); requests[i].Err == nil {
				admitted = append(admitted, requests[i])
			}
		}
		if len(admitted) > 0 {
			if err := e.submit(ctx, admitted...); err != nil {
				return nil, err
			}
		}
		for _, r := range requests {
			all = append(all, Started{ID: r.SagaID, New: r.Changed, Err: r.Err})
		}
	}
	return all, nil
}

// Check returns the error that an engine with these specs and this MaxSize would
// give for the start itself, without any store.
func (s Start) Check(specs *spec.Catalog, maxSize int) error {
	return s.admit(specs, cmp.Or(maxSize, core.DefaultSizeLimit)).Err
}

func (s Start) admit(specs *spec.Catalog, maxSize int) *batch.Request {
	r := &batch.Request{SagaID: s.ID}
	if r.SagaID == "" {
		// Ids that sort by time keep the index's writes together.
		r.SagaID = uuid.Must(uuid.NewV7()).String()
	}
	def, err := definition(specs, s.Saga)
	if err == nil && def.Choreography != nil {
		err = newError(ErrInvalid, "%s is a choreography, which its services start by publishing %s", def.Name, def.Choreography.StartsWith)
	}
	var input any
	if err == nil {
		input, err = decode("input", s.Input, maxSize)
	}
	if err == nil {
		r.Start, err = batch.Admit(def, r.SagaID, input, maxSize)
	}
	r.Err = err
	return r
}

func definition(specs *spec.Catalog, name string) (*spec.Definition, error) {
	if specs == nil {
		return nil, newError(ErrInvalid, "%w %q: no spec directory is loaded", spec.ErrUnknown, name)
	}
	def, err := specs.Definition(name)
	if err != nil {
		return nil, &kindError{ErrInvalid, err}
	}
	return def, nil
}

// decode reads JSON that a caller gave.
func decode(what string, text []byte, maxSize int) (any, error) {
	switch {
	case len(text) == 0:
		return map[string]any{}, nil
	case len(text) > maxSize:
		return nil, batch.TooLarge(what, len(text), maxSize)
	}
	v, err := value.Decode(text)
	if err != nil {
		return nil, newError(ErrInvalid, "the %s is not usable JSON: %w", what, err)
	}
	return v, nil
}
