package explore

import (
	"cmp"
	"slices"
	"time"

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
			if r.Outcome != wire.Success && e.routine(n.world, m, cmp.Or(r.Type, r.Outcome)) {
				continue
			}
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
	if e.timeMatters(n.world, awaited) {
		e.try(n, awaited, e.staySilent)
	}
	// To a rollback under way, an abort or a deadline matters only for actions in flight.
	inFlight := slices.ContainsFunc(awaited, func(m *script.Message) bool { return !m.Undo })
	if top := n.world.Top(); !top.Status.Ended() && !top.Aborted && !top.Pivoted && (inFlight || !top.Rolling) {
		e.try(n, awaited, (*node).abort)
	}
	for i, s := range n.world.Sagas {
		if s.State.Deadline != 0 && (inFlight || !s.State.Rolling) {
			e.try(n, awaited, func(n *node) bool { return n.expire(i) })
		}
	}
	if again := n.answered; again != nil {
		e.try(n, nil, func(n *node) bool { return n.answer(again.message, reply{Reply: again.reply}) })
	}
}

// routine reports whether a setback can show nothing new. A command that must
// succeed and has no handlers is only ever sent again or stuck, so it is enough
// to have seen that once.
func (e *explorer) routine(w *script.World, m *script.Message, how string) bool {
	if (!m.Undo && m.Step.Zone != model.AfterPivot) || len(m.Action.OnReply) > 0 {
		return false
	}
	way := e.stuck[stuckAt{stepOf(w.Sagas[m.Saga], m.Path), m.Undo}]
	return way != nil && slices.Contains(way.On, how)
}

// timeMatters reports whether any timer is running whose firing is not routine.
func (e *explorer) timeMatters(w *script.World, awaited []*script.Message) bool {
	timers := 0
	for _, s := range w.Sagas {
		if s.State.Deadline != 0 && !s.State.Rolling {
			return true
		}
		for _, n := range s.State.Nodes {
			if n.Due != 0 {
				timers++
			}
		}
	}
	for _, m := range awaited {
		if w.Sagas[m.Saga].State.Nodes[m.Path].Due != 0 && e.routine(w, m, onSilence) {
			timers--
		}
	}
	return timers > 0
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
