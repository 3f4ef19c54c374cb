package rabbit

import (
	"errors"
	"fmt"

	amqp "github.com/rabbitmq/amqp091-go"
)

// EventsExchange is where events go unless they name another exchange.
const EventsExchange = "sagarun.events"

// RepliesQueue names the queue on which a store's replies arrive. Eventuate
// participants reply to an exchange of the same name.
func RepliesQueue(storeID string) string { return "sagarun." + storeID + ".replies" }

// EventsQueue names the queue on which a store's events arrive. It exists only
// once something has subscribed to an event.
func EventsQueue(storeID string) string { return "sagarun." + storeID + ".events" }

// QueueOfType gives the arguments for a "quorum" or "classic" queue. Stating
// the type keeps a virtual host's default from choosing it.
func QueueOfType(queueType string) amqp.Table { return amqp.Table{"x-queue-type": queueType} }

// KeepingQueue gives the arguments for a quorum queue that never discards a
// message for having been redelivered. RabbitMQ 4 would after twenty times, and
// its -1 for no limit means no redelivery at all to RabbitMQ 3.
func KeepingQueue() amqp.Table {
	return amqp.Table{"x-queue-type": "quorum", "x-delivery-limit": int64(1_000_000_000)}
}

// ExchangeKind says how to create an exchange that is missing.
type ExchangeKind int

// Eventuate declares its exchanges not durable, and fails on one that is.
const (
	MustExist ExchangeKind = iota
	DurableTopic
	TransientFanout
)

// QueueState is what the broker tells of a queue.
type QueueState struct {
	Exists    bool
	Messages  int // ready for delivery; those awaiting acknowledgement are not counted
	Consumers int
}

// request uses a channel of its own, because a refusal closes the channel.
func (c *Conn) request(do func(*amqp.Channel) error) error {
	ch, err := c.Channel()
	if err != nil {
		return err
	}
	defer ch.Close()
	return do(ch)
}

// InspectQueue looks at a queue and changes nothing.
func (c *Conn) InspectQueue(name string) (QueueState, error) {
	if err := checkName("queue", name); err != nil {
		return QueueState{}, err
	}
	var state QueueState
	err := c.request(func(ch *amqp.Channel) error {
		q, err := ch.QueueDeclarePassive(name, false, false, false, false, nil)
		state = QueueState{Exists: err == nil, Messages: q.Messages, Consumers: q.Consumers}
		return err
	})
	switch {
	case hasCode(err, amqp.NotFound):
		return QueueState{}, nil
	case hasCode(err, amqp.ResourceLocked): // exclusive to another connection
		return QueueState{Exists: true}, nil
	}
	return state, c.failed(fmt.Sprintf("show queue %q", name), err)
}

// ExchangeExists looks for an exchange and changes nothing.
func (c *Conn) ExchangeExists(name string) (bool, error) {
	if name == "" {
		return true, nil
	}
	if err := checkName("exchange", name); err != nil {
		return false, err
	}
	err := c.request(func(ch *amqp.Channel) error {
		return ch.ExchangeDeclarePassive(name, amqp.ExchangeTopic, false, false, false, false, nil)
	})
	if hasCode(err, amqp.NotFound) {
		return false, nil
	}
	return err == nil, c.failed(fmt.Sprintf("show exchange %q", name), err)
}

// EnsureQueue creates a durable queue if there is none. One that exists is left
// as it is, whatever its arguments.
func (c *Conn) EnsureQueue(name string, args amqp.Table) error {
	return c.ensure(fmt.Sprintf("create queue %q", name),
		func() (bool, error) {
			state, err := c.InspectQueue(name)
			return state.Exists, err
		},
		func(ch *amqp.Channel) error {
			_, err := ch.QueueDeclare(name, true, false, false, false, args)
			return err
		})
}

// EnsureExchange creates an exchange if there is none. One that exists is left
// as it is, whatever its type.
func (c *Conn) EnsureExchange(name string, kind ExchangeKind) error {
	exists := func() (bool, error) { return c.ExchangeExists(name) }
	if kind == MustExist {
		if ok, err := exists(); ok || err != nil {
			return err
		}
		return fmt.Errorf("exchange %q does not exist: start the service that declares it, or correct the name", name)
	}
	return c.ensure(fmt.Sprintf("create exchange %q", name), exists, func(ch *amqp.Channel) error {
		if kind == TransientFanout {
			return ch.ExchangeDeclare(name, amqp.ExchangeFanout, false, false, false, false, nil)
		}
		return ch.ExchangeDeclare(name, amqp.ExchangeTopic, true, false, false, false, nil)
	})
}

func (c *Conn) ensure(what string, exists func() (bool, error), create func(*amqp.Channel) error) error {
	if ok, err := exists(); ok || err != nil {
		return err
	}
	err := c.request(create)
	if hasCode(err, amqp.PreconditionFailed) { // its owner may just have made it
		if ok, _ := exists(); ok {
			return nil
		}
	}
	return c.failed(what, err)
}

// Bind routes an exchange's messages with this key to a queue.
func (c *Conn) Bind(queue, key, exchange string) error {
	if err := errors.Join(checkName("queue", queue), checkName("exchange", exchange), checkText("routing key", key)); err != nil {
		return err
	}
	err := c.request(func(ch *amqp.Channel) error { return ch.QueueBind(queue, key, exchange, false, nil) })
	return c.failed(fmt.Sprintf("bind queue %q to exchange %q", queue, exchange), err)
}

// DeleteQueue removes a queue, if it exists, with its messages.
func (c *Conn) DeleteQueue(name string) error {
	if err := checkName("queue", name); err != nil {
		return err
	}
	err := c.request(func(ch *amqp.Channel) error {
		_, err := ch.QueueDelete(name, false, false, false)
		return err
	})
	return c.failed(fmt.Sprintf("delete queue %q", name), err)
}

// DeleteExchange removes an exchange, if it exists.
func (c *Conn) DeleteExchange(name string) error {
	if err := checkName("exchange", name); err != nil {
		return err
	}
	err := c.request(func(ch *amqp.Channel) error { return ch.ExchangeDelete(name, false, false) })
	return c.failed(fmt.Sprintf("delete exchange %q", name), err)
}

// DeleteStore removes all that was declared for one store alone.
func (c *Conn) DeleteStore(storeID string) error {
	return errors.Join(
		c.DeleteQueue(RepliesQueue(storeID)),
		c.DeleteQueue(EventsQueue(storeID)),
		c.DeleteExchange(RepliesQueue(storeID)),
	)
}
