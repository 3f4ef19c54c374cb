package rabbit

import (
	"fmt"
	"sync"
	"sync/atomic"
	"time"

	amqp "github.com/rabbitmq/amqp091-go"
)

// ackDelay is how long a few acknowledgements may wait for more. Each one sent
// is a write to a quorum queue's log, which the next message would queue behind.
const ackDelay = 20 * time.Millisecond

// Consumer takes one queue's messages, and acknowledges them in batches.
type Consumer struct {
	conn     *Conn
	ch       *amqp.Channel
	queue    string
	prefetch int

	acked atomic.Uint64 // every delivery up to this tag is dealt with
	wake  chan struct{}
	room  chan struct{} // wakes a reader that waits for its budget
	stop  func()
	done  chan struct{}
	err   error // set before done is closed

	asking sync.Mutex // a channel takes one request at a time
}

// Consume takes over the connection, even if it fails. It calls handle for each
// delivery, from one goroutine; handle must not block, or keep the pointer. At
// most prefetch deliveries are unacknowledged at once.
func Consume(conn *Conn, queue string, prefetch int, handle func(*Consumer, *amqp.Delivery)) (*Consumer, error) {
	return ConsumeWithin(conn, queue, prefetch, 0, handle)
}

// ConsumeWithin is Consume that also stops reading from the connection while the
// deliveries not given to Consumer.Ack hold maxBytes, unless that is zero.
func ConsumeWithin(conn *Conn, queue string, prefetch int, maxBytes uint64, handle func(*Consumer, *amqp.Delivery)) (*Consumer, error) {
	stopped := make(chan struct{})
	c := &Consumer{
		conn: conn, queue: queue, prefetch: prefetch, room: make(chan struct{}, 1),
		wake: make(chan struct{}, 1), stop: sync.OnceFunc(func() { close(stopped) }), done: make(chan struct{}),
	}
	if maxBytes > 0 {
		conn.sock.frames.budget.Store(&budget{limit: maxBytes, acked: &c.acked, room: c.room, closed: conn.sock.closed})
	}
	deliveries, closes, err := c.subscribe()
	if err != nil {
		conn.Close()
		return nil, err
	}
	go func() {
		defer close(c.done)
		if c.pump(deliveries, stopped, handle) {
			c.err = c.whyEnded(closes)
		}
	}()
	return c, nil
}

func (c *Consumer) subscribe() (deliveries <-chan amqp.Delivery, closes <-chan *amqp.Error, err error) {
	if err := checkName("queue", c.queue); err != nil {
		return nil, nil, err
	}
	if c.ch, err = c.conn.Channel(); err == nil {
		closes = c.ch.NotifyClose(make(chan *amqp.Error, 1))
		err = c.ch.Qos(c.prefetch, 0, false)
	}
	if err == nil {
		deliveries, err = c.ch.Consume(c.queue, "c", false, false, false, false, nil)
	}
	return deliveries, closes, c.conn.failed(fmt.Sprintf("deliver from queue %q", c.queue), err)
}

// pump reports whether it was the broker that ended the deliveries.
func (c *Consumer) pump(deliveries <-chan amqp.Delivery, stopped <-chan struct{}, handle func(*Consumer, *amqp.Delivery)) bool {
	var sent uint64
	var due <-chan time.Time // set while acknowledgements wait
	sendAck := func() {
		due = nil
		if tag := c.acked.Load(); tag > sent {
			_ = c.ch.Ack(tag, true) // a failure ends the deliveries too
			sent = tag
		}
	}
	var d amqp.Delivery
	var open bool
	for {
		select {
		case d, open = <-deliveries:
			if !open {
				return true
			}
			handle(c, &d)
		case <-c.wake:
			if c.acked.Load()-sent >= uint64(c.prefetch/4) {
				sendAck()
			} else if due == nil {
				due = time.After(ackDelay)
			}
		case <-due:
			sendAck()
		case <-stopped:
			sendAck()
			return false
		}
	}
}

func (c *Consumer) whyEnded(closes <-chan *amqp.Error) error {
	select {
	case err := <-closes:
		if err == nil {
			err = amqp.ErrClosed
		}
		return c.conn.failed(fmt.Sprintf("go on delivering from queue %q", c.queue), err)
	default:
		return fmt.Errorf("RabbitMQ stopped delivering from queue %q, which may have been deleted", c.queue)
	}
}

// Ack acknowledges every delivery up to and including the one with this tag.
// It does not block, and does nothing once the consumer has ended: the broker
// then delivers those messages again.
func (c *Consumer) Ack(tag uint64) {
	for old := c.acked.Load(); tag > old && !c.acked.CompareAndSwap(old, tag); {
		old = c.acked.Load()
	}
	nudge(c.wake)
	nudge(c.room)
}

// Done is closed when the deliveries have ended.
func (c *Consumer) Done() <-chan struct{} { return c.done }

// Err says why the broker ended the deliveries, or is nil.
func (c *Consumer) Err() error {
	select {
	case <-c.done:
		return c.err
	default:
		return nil
	}
}

// Close stops the deliveries, passes on the acknowledgements made so far, and
// closes the connection. It never waits long.
func (c *Consumer) Close() {
	defer time.AfterFunc(closeTimeout, c.conn.Abort).Stop()
	c.stop()
	<-c.done
	// Closing only the connection would not wait for the channel's last words.
	c.asking.Lock()
	c.ch.Close()
	c.asking.Unlock()
	c.conn.Close()
}
