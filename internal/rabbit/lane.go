package rabbit

import (
	"math"
	"time"

	amqp "github.com/rabbitmq/amqp091-go"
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
	spent    bool            // ch is to be replaced once nothing is flying
	stalled  error           // set from a time that it confirmed nothing until it does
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
	watch := time.NewTicker(l.publisher.Patience)
	defer watch.Stop()
	var oldest *amqp.DeferredConfirmation // in flight at the last tick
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
		case <-watch.C:
			l.settle()
			switch {
			case len(l.flying) == 0 || l.conn.Blocked() != nil:
				oldest = nil
			case l.flying[0].confirm == oldest:
				l.abandon()
			default:
				oldest = l.flying[0].confirm
			}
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

func fail(queue *[]*Outgoing, err error) {
	for len(*queue) > 0 {
		shift(queue).Done(err)
	}
}

// send publishes all that may go now. It leaves none waiting unless some are flying.
func (l *lane) send() {
	if len(l.flying) == 0 && len(l.again) > 0 {
		l.waiting, l.again = append(l.again, l.waiting...), nil
		clear(l.prepared)
	}
	for l.hasRoom() {
		if err := l.prepare(l.binding(l.waiting[0])); err != nil {
			fail(&l.waiting, err)
			return
		}
		l.burst()
	}
	if l.stalled != nil { // one message in flight is enough to learn when it is back
		fail(&l.waiting, l.stalled)
	}
}

// hasRoom reports whether a message waits that may join those in flight.
func (l *lane) hasRoom() bool {
	if len(l.waiting) == 0 {
		return false
	}
	next := l.waiting[0]
	next.alone = next.alone || l.stalled != nil || len(next.Message.Body) >= l.tooLarge
	return len(l.flying) == 0 ||
		len(l.flying) < window && len(l.again) == 0 && !next.alone && !l.flying[0].alone && l.usable()
}

func (l *lane) usable() bool { return l.ch != nil && !l.spent && !l.ch.IsClosed() }

// binding is the key under which the lane must bind its queue for this message.
func (l *lane) binding(o *Outgoing) string {
	if l.to.Declare != "" && l.to.Exchange != "" {
		return o.Key
	}
	return ""
}

func (l *lane) prepare(binding string) error {
	if len(l.flying) == 0 && !l.usable() {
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
	if l.ch != nil {
		go l.ch.Close() // it ends with the connection, if not before
	}
	l.ch, l.refusal, l.spent = ch, nil, false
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
