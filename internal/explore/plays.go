package explore

import (
	"slices"
	"time"

	"github.com/sagarun/sagarun/internal/core"
	"github.com/sagarun/sagarun/internal/model"
	"github.com/sagarun/sagarun/internal/script"
)

func (n *node) answer(m *script.Message, r reply) bool {
	n.record(move{verb: model.VerbAnswer, message: m, reply: r.Reply})
	n.answered, n.doubt = &n.moves[len(n.moves)-1], max(n.doubt, r.doubt)
	return n.world.Answer(m, r.Reply) == nil
}

func backsOff(w *script.World, m *script.Message) bool {
	n := w.Sagas[m.Saga].State.Nodes[m.Path]
	return n.Due != 0 && !w.Exchange(m).Open && m.Undo == (n.Status == core.Compensating)
}

// mostRepeats bounds the attempts and timers that one play goes through.
const mostRepeats = 1000

// answerAlways gives every try of a command the same answer.
func (e *explorer) answerAlways(n *node, m *script.Message, r reply) bool {
	for range mostRepeats {
		switch w := n.world; {
		case backsOff(w, m):
			n.advance()
		case w.Exchange(m).Open:
			all := latest(w)
			n.answer(all[slices.IndexFunc(all, func(o *script.Message) bool { return o.Leg == m.Leg })], r)
		default:
			return true
		}
	}
	e.cutShort = true
	return false
}

func (n *node) advance() {
	wait, _ := n.world.NextTimer()
	// Jitter shortens a pause to an odd figure, and a round one reads better.
	if wait > time.Second/2 && wait%time.Millisecond != 0 {
		wait = (wait + time.Second - 1).Truncate(time.Second)
	}
	n.record(move{verb: model.VerbAdvance, wait: wait})
	n.world.Advance(wait)
}

// staySilent lets time pass until something comes of it other than a resend.
func (e *explorer) staySilent(n *node) bool {
	for range mostRepeats {
		read := len(n.world.News)
		n.advance()
		for _, news := range n.world.News[read:] {
			if h := news.History; len(h) == 0 || len(h) != 2*count(h, core.DidResend) {
				return true
			}
		}
	}
	e.cutShort = true
	return false
}

func count(history []core.Happening, kind string) (n int) {
	for _, h := range history {
		if h.Type == kind {
			n++
		}
	}
	return n
}

func (e *explorer) deliver(n *node, t script.Wait, body example) bool {
	name, whole := t.Step.Event.Name, t.Matching(body.value)
	n.record(move{verb: model.VerbEvent, name: name, body: whole})
	n.doubt = max(n.doubt, body.doubt)
	err := n.world.Deliver(name, &model.Given{Value: whole})
	if err != nil {
		e.note(t.Step.Pos, "no event that step "+t.Step.Name+" matches could be made: "+err.Error())
	}
	return err == nil
}

func (n *node) abort() bool {
	n.record(move{verb: model.VerbAbort})
	return n.world.Abort() == nil
}

func (n *node) expire(saga int) bool {
	n.record(move{verb: model.VerbDeadline, name: n.world.Sagas[saga].Call()})
	return n.world.Expire(saga) == nil
}
