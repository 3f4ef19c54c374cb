package script

import (
	"cmp"
	"encoding/json"
	"maps"
	"slices"
	"strings"

	"github.com/sagarun/sagarun/internal/core"
	"github.com/sagarun/sagarun/internal/model"
	"github.com/sagarun/sagarun/internal/sample"
	"github.com/sagarun/sagarun/internal/value"
	"github.com/sagarun/sagarun/internal/wire"
)

// Message is a command or an event that a saga sent.
type Message struct {
	// Name is participant.Command, or the event's name.
	Name string
	// Index is its place in World.Messages, and Leg that of the first message of
	// the same step and phase, which resends and further tries share.
	Index, Leg int
	Saga       int
	Path       string
	Undo       bool
	Step       *model.Step
	Action     *model.Action

	id   string
	try  int
	body json.RawMessage
	lane lane
}

func isUndo(phase string) bool { return phase == wire.Compensation }

func (w *World) post(saga int, o core.Outgoing) {
	if o.Watched {
		w.mail(saga, core.Input{Kind: core.Sent, ID: o.Message.ID})
	}
	if o.Message.Kind == wire.Unlock {
		return
	}
	s, index := w.Sagas[saga], len(w.Messages)
	m := &Message{
		Index: index, Leg: index, Saga: saga, Path: o.Message.Step, Undo: isUndo(o.Message.Phase),
		Step: s.Def.Steps[core.StepName(o.Message.Step)], id: o.Message.ID, body: o.Message.Body,
	}
	m.try, m.lane = w.Exchange(m).Try, s.laneOf(m.Path, m.Undo)
	if m.Action = m.Step.Action; m.Undo {
		m.Action = m.Step.Undo
	}
	if m.Action.Event != nil {
		m.Name = m.Action.Event.Name
	} else {
		m.Name = m.Action.Command.String()
	}
	if w.Exchange(m).Attempts > 1 {
		for _, earlier := range slices.Backward(w.Messages) {
			if earlier.Saga == saga && earlier.Path == m.Path && earlier.Undo == m.Undo {
				m.Leg = earlier.Leg
				break
			}
		}
	}
	w.Messages = append(w.Messages, m)
	if m.Action.Kind != model.Send {
		w.TakeEffect(m)
	}
}

// Place returns the path of a message's step from the top saga.
func (w *World) Place(m *Message) string { return w.Sagas[m.Saga].Place + m.Path }

// Exchange returns the core's record of a message's step and phase.
func (w *World) Exchange(m *Message) *core.Exchange {
	n := w.Sagas[m.Saga].State.Nodes[m.Path]
	if m.Undo {
		return n.Undo
	}
	return n.Do
}

// Awaited reports whether a saga is waiting for the answer to a message.
func (w *World) Awaited(m *Message) bool {
	x := w.Exchange(m)
	return x.Open && x.Try == m.try
}

// GivenUp reports whether a saga stopped waiting for a message's answer.
func (w *World) GivenUp(m *Message) bool { return slices.Contains(w.Exchange(m).GivenUp, m.try) }

// TakeEffect notes that a participant did what a message asked.
func (w *World) TakeEffect(m *Message) {
	if !w.TookEffect(m) {
		w.done = append(w.done, m.Leg)
	}
}

// TookEffect reports whether a participant did what a message asked.
func (w *World) TookEffect(m *Message) bool { return slices.Contains(w.done, m.Leg) }

// Answer replies to a command. It took effect if the step reads a success there.
func (w *World) Answer(m *Message, r *model.Reply) error {
	replyType, body := fillIn(m.Action.Command, r)
	first, done := len(w.News), len(w.done)
	if err := w.give(m.Saga, &core.Input{Kind: core.Reply, ID: m.id, Outcome: r.Outcome, Type: replyType, Body: body}); err != nil {
		return err
	}
	if w.News[first].History[0].Outcome == wire.Success && !w.TookEffect(m) {
		// The effect came before whatever the saga announced on hearing of it.
		w.done = slices.Insert(w.done, done, m.Leg)
	}
	return nil
}

// fillIn gives a reply the type and the body that its script leaves out, from
// what the command declares.
func fillIn(command *model.Command, r *model.Reply) (replyType string, body json.RawMessage) {
	var schema *model.Schema
	if replyType = r.Type; command != nil {
		if replyType == "" && r.Outcome == wire.Success && len(command.Replies) > 0 {
			replyType = slices.Min(slices.Collect(maps.Keys(command.Replies)))
		}
		short := replyType[strings.LastIndexByte(replyType, '.')+1:]
		schema = cmp.Or(command.Replies[replyType], command.Failures[replyType], command.Replies[short], command.Failures[short])
	}
	if r.Body != nil {
		return replyType, value.Encode(r.Body.Value)
	}
	return replyType, value.Encode(sample.Of(schema))
}
