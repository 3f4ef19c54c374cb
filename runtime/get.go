package runtime

import (
	"context"
	"fmt"
	"math"

	"github.com/sagarun/sagarun/internal/batch"
	"github.com/sagarun/sagarun/internal/core"
	"github.com/sagarun/sagarun/internal/store"
	"github.com/sagarun/sagarun/internal/value"
	"github.com/sagarun/sagarun/spec"
)

// Get returns a saga with its whole history.
func (e *Engine) Get(ctx context.Context, id string) (saga *Saga, err error) {
	err = e.view(ctx, func(tx *store.Tx) error {
		s, err := e.load(tx, id)
		if err != nil {
			return err
		}
		saga = e.describe(tx, s)
		var r historyReader
		saga.History = r.next(tx, s.row.Key, math.MaxInt64)
		return nil
	})
	if err != nil {
		return nil, err
	}
	return saga, nil
}

// Revision returns a definition that some saga in the store has run on, or
// that is in the engine's specs.
func (e *Engine) Revision(ctx context.Context, revision string) (def *spec.Definition, err error) {
	err = e.view(ctx, func(tx *store.Tx) error {
		if def, err = e.library.Revision(tx, revision); err != nil {
			return newError(ErrNotFound, "there is no usable revision %.80q", revision)
		}
		return nil
	})
	return def, err
}

// loaded is a saga read afresh from the store, and so the caller's to change.
type loaded struct {
	row   store.Record
	def   *spec.Definition
	state *core.State
}

func (e *Engine) load(tx *store.Tx, id string) (loaded, error) {
	row, found := tx.Find(id)
	if !found {
		return loaded{}, batch.NoSaga(id)
	}
	s := loaded{row: row, state: &core.State{}}
	err := s.state.Apply(tx.Pieces(&row, 0)...)
	if err == nil {
		s.def, err = e.library.Revision(tx, row.Revision)
	}
	if err != nil {
		return s, batch.Damaged(id, err)
	}
	return s, nil
}

func (e *Engine) summary(r *store.Record) Summary {
	return Summary{
		ID: r.ID, Name: r.Name, Revision: r.Revision, Status: Status(r.Status), Reason: r.Reason,
		CreatedAt: r.Created.Time(), UpdatedAt: r.Updated.Time(), Sandbox: e.Sandbox(),
	}
}

func (e *Engine) describe(tx *store.Tx, s loaded) *Saga {
	data := s.state.Data[""]
	if data == nil {
		data = map[string]any{}
	}
	saga := &Saga{
		Summary: e.summary(&s.row), Warnings: append([]string{}, s.state.Warnings...), Locks: s.state.Locks,
		Input: value.Encode(s.state.Input), Data: value.Encode(data), Output: value.Encode(s.state.Output),
		Steps: []Step{}, WaitingFor: awaitedLocks(tx, s),
	}
	if s.state.Parent != nil {
		saga.Parent = s.state.Parent.ID
	}
	steps, expected := core.Describe(s.def, s.state)
	for _, p := range steps {
		saga.Steps = append(saga.Steps, Step{p.Path, string(p.Status), p.Attempts, p.UndoAttempts, p.Child})
	}
	unsent := tx.Unsent(s.row.Key)
	for _, x := range expected {
		saga.WaitingFor = append(saga.WaitingFor, awaited(x, unsent))
	}
	return saga
}

// awaited adds what the outbox knows to what the state expects.
func awaited(x core.Expectation, unsent map[int]string) Awaited {
	a := Awaited{Kind: x.Kind, Step: x.Path, Detail: x.Text}
	switch problem, held := unsent[x.Seq]; {
	case problem != "":
		a.Kind, a.Detail = "broker", a.Detail+"; the message is kept, because "+problem
	case held && x.Kind == "reply":
		a.Kind, a.Detail = "broker", a.Detail+"; the broker has not yet confirmed the command"
	case x.Due != 0:
		a.Until = x.Due.Time()
	}
	return a
}

func awaitedLocks(tx *store.Tx, s loaded) []Awaited {
	waits := []Awaited{}
	if !s.state.Blocked {
		return waits
	}
	for _, lock := range s.state.Locks {
		first, ok := tx.First(lock)
		if !ok || first.Saga == s.row.Key {
			continue
		}
		a, how := Awaited{Kind: "lock", Holder: tx.IDOf(first.Saga)}, "held by"
		if !first.Held {
			how = "which goes next to"
		}
		a.Detail = fmt.Sprintf("the lock %s, %s saga %s", lock, how, a.Holder)
		waits = append(waits, a)
	}
	return waits
}

// historyReader numbers a saga's happenings as it reads through them.
type historyReader struct {
	version int64
	seq     int
}

func (r *historyReader) next(tx *store.Tx, key, entries int64) []Event {
	events := []Event{}
	for _, entry := range tx.History(key, r.version, entries) {
		happenings := entry.Happenings()
		if entry.Err != nil {
			happenings = []core.Happening{{Type: core.DidWarn, Detail: entry.Err.Error()}}
		}
		r.version = entry.Version
		for _, h := range happenings {
			r.seq++
			events = append(events, Event{
				Seq: r.seq, At: entry.At.Time(), Type: h.Type, Step: h.Step, Phase: h.Phase, Name: h.Name,
				MessageID: h.MessageID, Attempt: h.Attempt, Outcome: h.Outcome, ReplyType: h.ReplyType,
				Child: h.Child, Detail: h.Detail, Micros: h.Micros, Body: h.Body,
			})
		}
	}
	return events
}
