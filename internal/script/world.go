// Package script runs the tests of a tests_for file. A World holds a saga and
// its children in memory, on the core and a virtual clock, with no store and no
// broker; a script says what the participants and operators do to it. The
// explorer makes the same moves, so whatever it finds can be written as a script.
package script

import (
	"slices"
	"strings"
	"time"

	"github.com/sagarun/sagarun/internal/core"
	"github.com/sagarun/sagarun/internal/model"
	"github.com/sagarun/sagarun/internal/value"
)

// sagaID and the nonce are fixed, so that ids and jitter are the same in every run.
const sagaID = "test"

var dawn = core.At(time.Date(2026, 1, 1, 0, 0, 0, 0, time.UTC))

// World is one run of a saga. Its broker takes every message at once, and no
// other saga wants its locks.
type World struct {
	Now core.Instant
	// Sagas holds the saga under test, then its descendants as they start.
	Sagas    []Saga
	Messages []*Message
	// News is what has happened since the world was made or cloned.
	News []News

	// done holds the Leg of each message that took effect, in order.
	done    []int
	events  []event
	letters []core.Letter
}

// Saga is one member of a world's family.
type Saga struct {
	Def   *model.Definition
	State *core.State
	// Place is the path of the call that started it, from the top saga, with a
	// final slash. It is empty for the top saga.
	Place string
	// Undo is set if that call is a compensation.
	Undo bool

	key  int64
	lane lane
	// shared is set while another world has the same State.
	shared bool
}

// Call returns the path of the call that started a saga, or "" for the top one.
func (s Saga) Call() string { return strings.TrimSuffix(s.Place, "/") }

// News is what one saga made of one input.
type News struct {
	Saga    int
	Input   *core.Input
	At      core.Instant
	History []core.Happening
	Faults  []core.Fault
}

// NewWorld starts a saga.
func NewWorld(def *model.Definition, input any) (*World, error) {
	if _, err := core.Admit(def, sagaID, input); err != nil {
		return nil, err
	}
	w := &World{Now: dawn, Sagas: []Saga{{Def: def, State: &core.State{}, key: 1}}}
	start := core.Input{Kind: core.Start, SagaID: sagaID, Nonce: core.NewNonce(1, 1), Body: value.Encode(input)}
	return w, w.give(0, &start)
}

// Top returns the state of the saga under test.
func (w *World) Top() *core.State { return w.Sagas[0].State }

// Clone returns a world that goes on independently of this one.
func (w *World) Clone() *World {
	for i := range w.Sagas {
		w.Sagas[i].shared = true
	}
	return &World{
		Now: w.Now, Sagas: slices.Clone(w.Sagas), Messages: slices.Clip(w.Messages),
		done: slices.Clip(w.done), events: slices.Clone(w.events),
	}
}

func (w *World) own(saga int) *core.State {
	s := &w.Sagas[saga]
	if s.shared {
		s.State, s.shared = s.State.Clone(), false
	}
	return s.State
}

// give applies an input, and all that follows from it at this instant.
func (w *World) give(saga int, in *core.Input) error {
	err := w.decide(saga, in)
	w.settle()
	return err
}

func (w *World) settle() {
	for {
		if len(w.letters) > 0 {
			letter := w.letters[0]
			w.letters = w.letters[1:]
			// As in the engine, a saga that refuses a letter owes no answer.
			_ = w.decide(w.find(letter.To), &letter.Input)
		} else if next, due := w.nextTimer(); due != 0 && due <= w.Now {
			_ = w.decide(next, &core.Input{Kind: core.Timer})
		} else {
			return
		}
	}
}

func (w *World) find(key int64) int {
	return slices.IndexFunc(w.Sagas, func(s Saga) bool { return s.key == key })
}

func (w *World) decide(saga int, in *core.Input) error {
	fx, err := core.Decide(w.Sagas[saga].Def, w.own(saga), in, w.Now)
	if err != nil {
		return err
	}
	w.News = append(w.News, News{saga, in, w.Now, fx.History, fx.Faults})
	for _, o := range fx.Send {
		if !slices.Contains(fx.Withdraw, o.Seq) {
			w.post(saga, o)
		}
	}
	for i := range fx.Children {
		w.startChild(saga, &fx.Children[i], fx.History)
	}
	w.letters = append(w.letters, fx.Letters...)
	for _, a := range fx.Await {
		w.await(saga, a)
	}
	return nil
}

func (w *World) mail(saga int, in core.Input) {
	w.letters = append(w.letters, core.Letter{To: w.Sagas[saga].key, Input: in})
}

func (w *World) startChild(parent int, in *core.Input, history []core.Happening) {
	call := history[slices.IndexFunc(history, func(h core.Happening) bool { return h.Child == in.SagaID })]
	p, undo := w.Sagas[parent], isUndo(call.Phase)
	w.Sagas = append(w.Sagas, Saga{
		Def: in.Target, State: &core.State{}, Place: p.Place + call.Step + "/", Undo: undo,
		key: core.NonceKey(in.Nonce), lane: p.laneOf(call.Step, undo),
	})
	// The call has admitted the input, which is all that a start can be refused for.
	_ = w.decide(len(w.Sagas)-1, in)
}

func (w *World) nextTimer() (saga int, due core.Instant) {
	for i, s := range w.Sagas {
		if d := s.State.Due(); d != 0 && (due == 0 || d < due) {
			saga, due = i, d
		}
	}
	return saga, due
}

// NextTimer returns how far off the next timer is, or false if there is none.
func (w *World) NextTimer() (time.Duration, bool) {
	_, due := w.nextTimer()
	return due.Sub(w.Now), due != 0
}

// Advance moves the clock, and stops on the way for each timer.
func (w *World) Advance(d time.Duration) {
	until := w.Now.Add(d)
	for saga, due := w.nextTimer(); due != 0 && due <= until; saga, due = w.nextTimer() {
		w.Now = due
		_ = w.give(saga, &core.Input{Kind: core.Timer}) // a timer is never refused
	}
	w.Now = until
}
