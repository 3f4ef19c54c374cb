package script

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/sagarun/sagarun/internal/core"
	"github.com/sagarun/sagarun/internal/model"
	"github.com/sagarun/sagarun/internal/wire"
)

// Abort is an operator's abort of the top saga.
func (w *World) Abort() error { return w.give(0, &core.Input{Kind: core.Abort}) }

// Expire brings a saga's deadline forward to now. An outage can make it pass at
// any point, which moving the clock cannot show: timeouts would fire on the way.
func (w *World) Expire(saga int) error {
	s := w.own(saga)
	if s.Deadline == 0 {
		return refusal(w.Sagas[saga].Def.Name + " has no deadline, or no longer has one")
	}
	s.Deadline = w.Now
	w.settle()
	return nil
}

// refusal is core.ErrRefused in our own words.
type refusal string

func (r refusal) Error() string { return string(r) }
func (refusal) Unwrap() error   { return core.ErrRefused }

// childAt returns the saga that a call last started, or the top one for "".
func (w *World) childAt(call string) (int, error) {
	for i, s := range slices.Backward(w.Sagas) {
		if s.Call() == call {
			return i, nil
		}
	}
	return 0, fmt.Errorf("step %q has started no child", call)
}

// resolve answers for a participant. With no step it goes to the saga that is
// stuck itself, rather than on a child.
func (w *World) resolve(place string, r *model.Reply) error {
	saga := 0
	for i, s := range w.Sagas {
		if (place == "" && s.State.Status == core.Stuck) || (place != "" && strings.HasPrefix(place, s.Place)) {
			saga = i
		}
	}
	s := w.Sagas[saga]
	path := strings.TrimPrefix(place, s.Place)
	var answered *Message
	var command *model.Command
	for _, m := range w.Messages {
		if m.Saga == saga && m.Path == cmp.Or(path, s.State.StuckAt) {
			answered, command = m, m.Action.Command
		}
	}
	in := &core.Input{Kind: core.Resolve, Path: path, Outcome: r.Outcome}
	in.Type, in.Body = fillIn(command, r)
	if err := w.give(saga, in); err != nil {
		return err
	}
	if answered != nil && r.Outcome == wire.Success {
		w.TakeEffect(answered)
	}
	return nil
}
