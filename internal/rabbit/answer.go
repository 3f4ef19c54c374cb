package rabbit

import (
	"errors"
	"fmt"

	amqp "github.com/rabbitmq/amqp091-go"

	"github.com/sagarun/sagarun/internal/wire"
)

// settle answers the oldest messages, as far as the broker has.
func (l *lane) settle() {
	for len(l.flying) > 0 {
		select {
		case <-l.flying[0].confirm.Done():
		default:
			return
		}
		// A message's return is handed over before its confirm, so it is here by now.
		for len(l.returns) > 0 {
			id := (<-l.returns).MessageId
			for _, o := range l.flying {
				o.returned = o.returned || o.Message.MessageId == id
			}
		}
		l.stalled = nil
		l.answer(shift(&l.flying))
	}
}

func (l *lane) answer(o *Outgoing) {
	switch acked := o.confirm.Acked(); {
	case acked && !o.returned:
		o.Done(nil)
	case acked && l.to.Declare != "" && !o.repeated: // the queue has been deleted
		o.repeated = true
		l.again = append(l.again, o)
	case acked:
		o.Done(l.unroutable(o))
	case !l.ch.IsClosed():
		// A channel that has noted a quorum queue's dead leader refuses for ever.
		l.spent = true
		o.Done(fmt.Errorf("RabbitMQ could not take a message for %s: the queue may be full, or its nodes down", l.name()))
	default:
		l.answerClosed(o)
	}
}

func (l *lane) answerClosed(o *Outgoing) {
	if l.refusal == nil {
		l.refusal = amqp.ErrClosed
		if err := <-l.closes; err != nil {
			l.refusal = err
		}
	}
	err := l.conn.failed("take a message for "+l.name(), l.refusal)
	switch {
	case errors.Is(err, wire.ErrOffline):
		o.Done(err)
	case o.alone && o.repeated:
		if hasCode(l.refusal, amqp.PreconditionFailed) {
			// It will be back, and should not take others down with it again.
			l.tooLarge = min(l.tooLarge, max(len(o.Message.Body), 1<<10))
		}
		o.Done(err)
	default:
		o.alone, o.repeated = true, true
		l.again = append(l.again, o)
	}
}

func (l *lane) name() string {
	if l.to.Exchange != "" {
		return fmt.Sprintf("exchange %q", l.to.Exchange)
	}
	return fmt.Sprintf("queue %q", l.to.Queue)
}

func (l *lane) unroutable(o *Outgoing) error {
	switch {
	case l.to.Exchange == "":
		return fmt.Errorf("queue %q does not exist: start the service that declares it, or correct the name", o.Key)
	case l.to.Kind == TransientFanout:
		return fmt.Errorf("no queue is bound to exchange %q: start the service that listens there", l.to.Exchange)
	case l.to.Queue == "":
		return fmt.Errorf("exchange %q has no queue for routing key %q: start the service that binds one", l.to.Exchange, o.Key)
	}
	return fmt.Errorf("queue %q is not bound to exchange %q for routing key %q: start the service that binds it",
		l.to.Queue, l.to.Exchange, o.Key)
}

// abandon fails all that the lane holds. A quorum queue that has lost its
// majority neither confirms nor refuses, and the caller may have room for only
// so many unanswered messages, whatever their destination.
func (l *lane) abandon() {
	l.stalled = fmt.Errorf("RabbitMQ has confirmed nothing for %s in %v: its nodes may be down", l.name(), l.publisher.Patience)
	fail(&l.flying, l.stalled)
	fail(&l.again, l.stalled)
	fail(&l.waiting, l.stalled)
	l.spent = true
}
