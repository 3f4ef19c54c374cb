package rabbit

import (
	"sync"
	"time"

	amqp "github.com/rabbitmq/amqp091-go"
)

// Destination says where messages go, and what must exist for them to get there.
type Destination struct {
	Exchange string       // empty for the default exchange
	Kind     ExchangeKind // how to create Exchange if it is missing
	// Queue is the queue that the messages are meant for, if there is just one.
	Queue string
	// Declare is "quorum" or "classic" to create Queue whenever it is missing,
	// and to bind it to Exchange.
	Declare string
}

// Outgoing is a message on its way. Its headers must be strings.
type Outgoing struct {
	To  Destination
	Key string
	// Mandatory makes it a failure that no queue takes the message. Returns are
	// matched by MessageId, so without one a failure spreads to its neighbours.
	Mandatory bool
	Message   amqp.Publishing
	// Done is called once, with nil only if the broker confirmed the message
	// and did not return it. It must not block.
	Done func(error)

	confirm  *amqp.DeferredConfirmation
	returned bool
	repeated bool // this is its second and last try
	alone    bool // nothing else may be in flight beside it
}

// Publisher publishes with pipelined confirms, and keeps the order of messages
// to one destination. Each destination has a channel of its own, so one that is
// slow, missing or forbidden holds up no other.
type Publisher struct {
	// Patience is how long a destination may confirm nothing before its messages
	// fail. Set it before the first Publish.
	Patience time.Duration

	conn    *Conn
	running sync.WaitGroup

	mu     sync.Mutex
	lanes  map[Destination]*lane
	closed bool
}

// NewPublisher takes over the connection.
func NewPublisher(conn *Conn) *Publisher {
	return &Publisher{Patience: 20 * time.Second, conn: conn, lanes: map[Destination]*lane{}}
}

// Publish takes over a message without blocking. If it returns an error, it has
// not taken the message and will not call Done.
func (p *Publisher) Publish(o *Outgoing) error {
	if err := o.check(p.conn.Config.FrameSize); err != nil {
		return err
	}
	if err := p.conn.Blocked(); err != nil {
		return err
	}
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.closed {
		return Offline("the connection to RabbitMQ at %s is closing", p.conn.Addr)
	}
	l := p.lanes[o.To]
	if l == nil {
		l = newLane(p, o.To)
		p.lanes[o.To] = l
		p.running.Go(l.run)
	}
	l.inbox = append(l.inbox, o)
	nudge(l.wake)
	return nil
}

// Close gives messages in flight a moment to be confirmed, and closes the
// connection. When it returns, every message has had its answer.
func (p *Publisher) Close() {
	p.mu.Lock()
	p.closed = true
	for _, l := range p.lanes {
		nudge(l.wake)
	}
	p.mu.Unlock()

	if p.conn.Blocked() != nil {
		p.conn.Abort()
	}
	impatience := time.AfterFunc(closeTimeout, p.conn.Abort)
	p.running.Wait()
	impatience.Stop()
	p.conn.Close()
}

func nudge(wake chan<- struct{}) {
	select {
	case wake <- struct{}{}:
	default:
	}
}
