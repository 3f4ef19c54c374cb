package simulate

import (
	"encoding/json"
	"slices"

	"github.com/sagarun/sagarun/internal/core"
	"github.com/sagarun/sagarun/internal/model"
	"github.com/sagarun/sagarun/internal/wire"
)

// books is what the participants know. They give one id one answer, and those
// that the contract trusts to do so let an undo block its action. Beyond that
// they do whatever they are told, and it is written down.
type books struct {
	answers map[string]wire.Delivery
	entries map[stepID]*entry
	// remoteLocks holds each Eventuate lock that the engine has heard of, and the
	// ids of its unlocks.
	remoteLocks map[string][]string
	heard       map[stepID]bool
}

func newBooks() books {
	return books{
		answers: map[string]wire.Delivery{},
		entries: map[stepID]*entry{}, remoteLocks: map[string][]string{}, heard: map[stepID]bool{},
	}
}

type stepID struct {
	Saga string `json:"saga"`
	Path string `json:"path"`
}

func (s stepID) String() string { return "step " + s.Path + " of saga " + s.Saga }

// entry is the ticks at which one step was done and undone, or zero.
type entry struct {
	done, undone int
	token        string
	// undoAwaited is set if the undo has a reply, and guarded if the participant
	// knew which action it was for.
	undoAwaited, guarded bool
}

func (b *books) entry(id stepID) *entry {
	if b.entries[id] == nil {
		b.entries[id] = &entry{}
	}
	return b.entries[id]
}

type payload struct {
	stepID
	Token string  `json:"token"`
	Event *stepID `json:"event"`
}

func (w *world) stepOf(saga, path string) *model.Step {
	return w.specs.byName[saga].Steps[core.StepName(path)]
}

func (w *world) actionOf(m *wire.Message) *model.Action {
	if m.Phase == wire.Compensation {
		return w.stepOf(m.SagaName, m.Step).Undo
	}
	return w.stepOf(m.SagaName, m.Step).Action
}

// plainReplies is a header that asks for the outcome in the reply's body, as a
// service that knows nothing of sagas would give it.
const plainReplies = "plain"

func (w *world) replyTo(m *wire.Message) wire.Delivery {
	answer := w.handle(m)
	if m.Headers[plainReplies] == m.SagaName {
		answer.Outcome, answer.Body = "", core.AppendJSON(nil, object{"outcome": answer.Outcome, "token": m.ID})
	}
	return answer
}

func (w *world) handle(m *wire.Message) wire.Delivery {
	if answer, repeated := w.books.answers[m.ID]; repeated {
		return answer
	}
	var p payload
	if err := json.Unmarshal(m.Body, &p); err != nil || (m.SagaName != "mend" && p.stepID != stepID{m.SagaID, m.Step}) {
		w.fail(checkData, "%s sent %s", stepID{m.SagaID, m.Step}, m.Body)
	}
	e, answer := w.books.entry(p.stepID), wire.Delivery{CorrelationID: m.ID, Outcome: wire.Success}
	switch {
	case m.Kind == wire.Command && w.strikes(refused):
		answer.Outcome = wire.Failure
	case m.Kind == wire.Command && w.strikes(busy):
		answer.Outcome = wire.Retry
	case m.Phase == wire.Compensation || m.SagaName == "mend":
		w.undo(m, &p, e)
	case e.undone != 0 && w.stepOf(m.SagaName, m.Step).OnSilence == model.SilenceUndo:
		// This is the promise that on_silence: undo makes for a participant.
		answer.Outcome = wire.Failure
	default:
		w.do(m, &p, e, &answer)
	}
	w.log("%s %s of %s: %s", m.Type, m.Step, m.SagaID, answer.Outcome)
	w.books.answers[m.ID] = answer
	return answer
}

func (w *world) do(m *wire.Message, p *payload, e *entry, answer *wire.Delivery) {
	if e.done != 0 {
		w.fail(checkOnce, "%s took effect twice", p.stepID)
	}
	e.done, e.token = w.tick, m.ID
	answer.Body = core.AppendJSON(nil, object{"token": e.token})
	if m.Eventuate {
		answer.Lock = m.SagaID + "/" + m.Step
	}
	if p.Event != nil {
		w.emit(m.SagaName, *p.Event)
	}
}

func (w *world) emit(saga string, wait stepID) {
	w.books.heard[wait] = true
	carry(w, &w.broker.inbound, event("Heard", wait.String(), core.AppendJSON(nil, wait)), w.stepOf(saga, wait.Path).Duration)
}

func (w *world) undo(m *wire.Message, p *payload, e *entry) {
	if e.undone != 0 {
		w.fail(checkOnce, "%s was undone twice", p.stepID)
	}
	if p.Token != "" && p.Token != e.token {
		w.fail(checkData, "%s was undone with the token %s, but was given %q", p.stepID, p.Token, e.token)
	}
	e.undone, e.undoAwaited = w.tick, m.Kind == wire.Command
	if e.guarded = m.Undoes != "" && m.Channel != "legacy" && !m.Eventuate; e.guarded {
		w.fence(m.Undoes)
	}
}

// fence returns a command's answer, and makes one that has not come yet fail.
func (w *world) fence(id string) wire.Delivery {
	if _, seen := w.books.answers[id]; !seen {
		w.books.answers[id] = wire.Delivery{CorrelationID: id, Outcome: wire.Failure}
	}
	return w.books.answers[id]
}

func (w *world) unlock(m *wire.Message) {
	if ids := w.books.remoteLocks[m.Resource]; !slices.Contains(ids, m.ID) {
		w.books.remoteLocks[m.Resource] = append(ids, m.ID)
	}
}
