package simulate

import (
	"slices"
	"time"

	"github.com/sagarun/sagarun/internal/core"
	"github.com/sagarun/sagarun/internal/store"
	"github.com/sagarun/sagarun/internal/wire"
)

// broker holds the messages on their way, and hands them on in any order.
type broker struct {
	commands []parcel[*wire.Message]
	inbound  []parcel[wire.Delivery]
	// accepted holds the outbox's number for the first copy of each message id.
	accepted map[string]int
}

func newBroker() broker { return broker{accepted: map[string]int{}} }

type parcel[T any] struct {
	content   T
	notBefore core.Instant
}

// carry puts a message on its way. One may be lost only if a timeout will
// notice: without one, a saga rightly relies on the broker.
func carry[T any](w *world, queue *[]parcel[T], content T, timeout time.Duration) {
	if timeout > 0 && w.strikes(lost) {
		return
	}
	for more := true; more; more = w.strikes(doubled) {
		p := parcel[T]{content: content}
		if w.strikes(delayed) {
			p.notBefore = w.now.Add(time.Duration(w.IntN(12_000)) * time.Millisecond)
		}
		*queue = append(*queue, p)
	}
}

// arrivals adds a move for one of the parcels that are due, if any is.
func arrivals[T any](w *world, ready []func(), queue *[]parcel[T], receive func(T)) []func() {
	var due []int
	for i, p := range *queue {
		if p.notBefore <= w.now {
			due = append(due, i)
		}
	}
	if len(due) == 0 {
		return ready
	}
	return append(ready, func() {
		i := pick(w.dice, due...)
		content := (*queue)[i].content
		*queue = slices.Delete(*queue, i, i+1)
		receive(content)
	})
}

func (w *world) brokerMoves() []func() {
	ready := arrivals(w, nil, &w.broker.commands, func(m *wire.Message) {
		carry(w, &w.broker.inbound, w.replyTo(m), w.actionOf(m).Timeout)
	})
	return arrivals(w, ready, &w.broker.inbound, func(d wire.Delivery) {
		n := pick(w.dice, w.nodes...)
		n.taken = append(n.taken, d)
	})
}

func (b *broker) times() []core.Instant {
	var times []core.Instant
	for _, p := range b.commands {
		times = append(times, p.notBefore)
	}
	for _, p := range b.inbound {
		times = append(times, p.notBefore)
	}
	return times
}

// accept takes a message from the engine. For one that awaits no reply, that is
// all that the engine promises, so it counts as done here.
func (w *world) accept(o *store.Outgoing) {
	m := o.Message
	w.log("the broker takes %s %s of %s, %s", m.Type, m.Step, m.SagaID, m.ID)
	if seq, again := w.broker.accepted[m.ID]; !again {
		w.broker.accepted[m.ID] = o.Seq
	} else if m.Channel == "legacy" && seq != o.Seq {
		w.fail(checkOnce, "step %s of saga %s was resent to a participant that is not idempotent", m.Step, m.SagaID)
	}
	switch m.Kind {
	case wire.Unlock:
		w.unlock(m)
	case wire.Command:
		carry(w, &w.broker.commands, m, w.actionOf(m).Timeout)
	default:
		w.handle(m)
	}
}

func event(name, id string, body []byte) wire.Delivery {
	return wire.Delivery{Event: true, ID: id, Type: name, Exchange: "sagarun.events", RoutingKey: name, Body: body}
}
