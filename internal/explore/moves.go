package explore

import (
	"slices"
	"time"

	"github.com/sagarun/sagarun/internal/core"
	"github.com/sagarun/sagarun/internal/model"
	"github.com/sagarun/sagarun/internal/script"
	"github.com/sagarun/sagarun/internal/wire"
)

// move is one thing done to a world: at most one line of a script.
type move struct {
	verb model.Verb
	// sent is how many messages had been sent before it.
	sent int

	message *script.Message // answer
	reply   *model.Reply    // answer; nil for an effect with no reply
	wait    time.Duration   // advance
	name    string          // the event, or the call whose child's deadline passes
	body    any             // event
}

func (n *node) record(m move) {
	m.sent = len(n.world.Messages)
	n.moves = append(n.moves, m)
	switch {
	case m.message == nil:
		n.extra, n.written = n.extra+1, m.sent
	case m.message.Index < n.written:
		n.extra++
	default:
		n.written = m.message.Index + 1
	}
}

// play makes some moves, and reports whether they were possible.
type play func(*node) bool

func (e *explorer) expand(n *node) {
	var awaited []*script.Message
	for _, m := range latest(n.world) {
		switch {
		case n.world.Awaited(m):
			awaited = append(awaited, m)
		case n.world.GivenUp(m):
			e.answerLate(n, m)
		}
	}
	for _, m := range awaited {
		for _, r := range e.stock.replies(m) {
			if after := e.try(n, awaited, func(n *node) bool { return n.answer(m, r) }); after != nil && backsOff(after, m) {
				e.try(n, awaited, func(n *node) bool { return e.answerAlways(n, m, r) })
			}
		}
	}
	for _, t := range n.world.Waits() {
		for _, body := range e.stock.events(t.Step) {
			e.try(n, awaited, func(n *node) bool { return e.deliver(n, t, body) })
		}
	}
	if _, ok := n.world.NextTimer(); ok {
		e.try(n, awaited, e.staySilent)
	}
	if top := n.world.Top(); !top.Status.Ended() && !top.Aborted && !top.Pivoted {
		e.try(n, awaited, (*node).abort)
	}
	for i, s := range n.world.Sagas {
		if s.State.Deadline != 0 {
			e.try(n, awaited, func(n *node) bool { return n.expire(i) })
		}
	}
	if again := n.answered; again != nil {
		e.try(n, nil, func(n *node) bool { return n.answer(again.message, reply{Reply: again.reply}) })
	}
}

// latest returns the last message of each leg, in order of sending.
func latest(w *script.World) []*script.Message {
	var messages []*script.Message
	seen := make([]bool, len(w.Messages))
	for _, m := range slices.Backward(w.Messages) {
		if !seen[m.Leg] {
			seen[m.Leg], messages = true, append(messages, m)
		}
	}
	slices.Reverse(messages)
	return messages
}

// try reaches the state that a play leads to, and returns its world. Whether a
// silent participant did the work matters only once its command is given up
// on, so that is when both are tried.
func (e *explorer) try(from *node, awaited []*script.Message, p play) *script.World {
	n := from.next()
	if !p(n) {
		return nil
	}
	e.reach(n)
	lost := slices.DeleteFunc(slices.Clone(awaited), func(m *script.Message) bool { return !n.world.GivenUp(m) })
	const most = 10
	if len(lost) > most {
		lost, e.cutShort = lost[:most], true
	}
	for subset := 1; subset < 1<<len(lost); subset++ {
		n := from.next()
		for i, m := range lost {
			if subset&(1<<i) != 0 {
				n.record(move{verb: model.VerbAnswer, message: m})
				n.world.TakeEffect(m)
			}
		}
		if p(n) {
			e.reach(n)
		}
	}
	return n.world
}

// answerLate sends the answer that fits what the participant did.
func (e *explorer) answerLate(from *node, m *script.Message) {
	did := from.world.TookEffect(m)
	for _, r := range e.stock.replies(m) {
		if (r.Outcome == wire.Success) != did {
			continue
		}
		n := from.next()
		if n.answer(m, reply{Reply: r.Reply}) && n.world.TookEffect(m) == did {
			e.reach(n)
			return
		}
	}
}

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
