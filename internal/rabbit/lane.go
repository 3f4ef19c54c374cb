package rabbit

import (
	"errors"
	"fmt"
	"math"

	amqp "github.com/rabbitmq/amqp091-go"

	"github.com/sagarun/sagarun/internal/wire"
)

// window bounds a lane's unconfirmed messages.
const window = 512

// lane publishes to one destination. All but inbox belongs to its goroutine.
//
// The broker refuses a message by closing the channel, without saying which
// message it means. So those in flight then are sent once more, one at a time,
// and only one that closes the channel by itself fails.
type lane struct {
	publisher *Publisher
	conn      *Conn
	to        Destination
	wake      chan struct{}
	inbox     []*Outgoing // guarded by publisher.mu

	waiting []*Outgoing
	flying  []*Outgoing // published and unconfirmed, oldest first
	again   []*Outgoing // to go before waiting, once nothing is flying

	ch       *amqp.Channel
	returns  chan amqp.Return
	closes   chan *amqp.Error
	refusal  error           // why ch was closed, once known
	prepared map[string]bool // the bindings for which the destination is in place
	tooLarge int             // the smallest body that the broker has turned down
}

func newLane(p *Publisher, to Destination) *lane {
	return &lane{
		publisher: p, conn: p.conn, to: to,
		wake: make(chan struct{}, 1), prepared: map[string]bool{}, tooLarge: math.MaxInt,
	}
}

func (l *lane) run() {
	for {
		closed := l.takeInbox()
		l.send()
		var confirmed <-chan struct{}
		if len(l.flying) > 0 {
			confirmed = l.flying[0].confirm.Done()
		} else if closed {
			return
		}
		select {
		case <-l.wake:
		case <-confirmed:
			l.settle()
		}
	}
}

func (l *lane) takeInbox() (closed bool) {
	l.publisher.mu.Lock()
	defer l.publisher.mu.Unlock()
	l.waiting = append(l.waiting, l.inbox...)
	clear(l.inbox)
	l.inbox = l.inbox[:0]
	return l.publisher.closed
}

func shift(queue *[]*Outgoing) *Outgoing {
	o := (*queue)[0]
	(*queue)[0], *queue = nil, (*queue)[1:]
	return o
}

// send publishes all that may go now. It leaves none waiting unless some are flying.
func (l *lane) send() {
	if len(l.flying) == 0 && len(l.again) > 0 {
		l.waiting, l.again = append(l.again, l.waiting...), nil
		clear(l.prepared)
	}
	for l.hasRoom() {
		if err := l.prepare(l.binding(l.waiting[0])); err != nil {
			for len(l.waiting) > 0 {
				shift(&l.waiting).Done(err)
			}
			return
		}
		l.burst()
	}
}

// hasRoom reports whether a message waits that may join those in flight.
func (l *lane) hasRoom() bool {
	if len(l.waiting) == 0 {
		return false
	}
	next := l.waiting[0]
	next.alone = next.alone || len(next.Message.Body) >= l.tooLarge
	return len(l.flying) == 0 ||
		len(l.flying) < window && len(l.again) == 0 && !next.alone && !l.flying[0].alone && !l.ch.IsClosed()
}

// binding is the key under which the lane must bind its queue for this message.
func (l *lane) binding(o *Outgoing) string {
	if l.to.Declare != "" && l.to.Exchange != "" {
		return o.Key
	}
	return ""
}

func (l *lane) prepare(binding string) error {
	if len(l.flying) == 0 && (l.ch == nil || l.ch.IsClosed()) {
		if err := l.open(); err != nil {
			return l.conn.failed("open a channel", err)
		}
	}
	if l.prepared[binding] {
		return nil
	}
	err := l.conn.EnsureExchange(l.to.Exchange, l.to.Kind)
	if err == nil && l.to.Declare != "" {
		err = l.conn.EnsureQueue(l.to.Queue, QueueOfType(l.to.Declare))
		if err == nil && l.to.Exchange != "" {
			err = l.conn.Bind(l.to.Queue, binding, l.to.Exchange)
		}
	}
	l.prepared[binding] = err == nil
	return err
}

func (l *lane) open() error {
	ch, err := l.conn.Channel()
	if err != nil {
		return err
	}
	if err := ch.Confirm(false); err != nil {
		return err
	}
	l.ch, l.refusal = ch, nil
	l.closes = ch.NotifyClose(make(chan *amqp.Error, 1))
	// The client drops a return that it cannot hand over, so there is room for all.
	l.returns = ch.NotifyReturn(make(chan amqp.Return, window))
	clear(l.prepared)
	return nil
}

func (l *lane) burst() {
	l.conn.sock.hold()
	defer l.conn.sock.release()
	for l.hasRoom() && l.prepared[l.binding(l.waiting[0])] {
		o := l.waiting[0]
		confirm, err := l.ch.PublishWithDeferredConfirm(l.to.Exchange, o.Key, o.Mandatory, false, o.Message)
		if err != nil && l.ch.IsClosed() {
			return // it did not go, and waits for the next channel
		}
		shift(&l.waiting)
		if err != nil {
			o.Done(l.conn.lost(err))
			continue
		}
		o.confirm, o.returned = confirm, false
		l.flying = append(l.flying, o)
	}
}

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
