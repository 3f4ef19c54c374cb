package bench

import (
	"context"
	"sync"

	amqp "github.com/rabbitmq/amqp091-go"

	"github.com/sagarun/sagarun/internal/rabbit"
)

// broker makes queues and connections that last for one run.
type broker struct {
	*rig
	cluster *rabbit.Cluster
}

func (r *rig) broker() (*broker, error) {
	cluster, err := rabbit.Parse(r.Broker)
	return &broker{r, cluster}, err
}

// removeLater dials afresh, since a run may end because its connections have.
func (b *broker) removeLater(ctx context.Context, remove func(*rabbit.Conn) error) {
	b.onClose(func() error {
		conn, err := b.cluster.Dial(context.WithoutCancel(ctx), b.name)
		if err != nil {
			return err
		}
		defer conn.Close()
		return remove(conn)
	})
}

func (b *broker) publisher(ctx context.Context) (*rabbit.Publisher, error) {
	conn, err := b.cluster.Dial(ctx, b.name)
	if err != nil {
		return nil, err
	}
	p := rabbit.NewPublisher(conn)
	b.onClose(func() error {
		p.Close()
		return nil
	})
	return p, nil
}

// prefetch is what the engine's own transport uses.
const prefetch = 512

// consume makes a queue, and acknowledges each delivery once take has called done.
func (b *broker) consume(ctx context.Context, queue string, kind amqp.Table, take func(d *amqp.Delivery, done func())) error {
	conn, err := b.cluster.Dial(ctx, queue)
	if err != nil {
		return err
	}
	b.removeLater(ctx, func(c *rabbit.Conn) error { return c.DeleteQueue(queue) })
	if err := conn.EnsureQueue(queue, kind); err != nil {
		conn.Close()
		return err
	}
	var mu sync.Mutex
	finished, next := map[uint64]bool{}, uint64(1)
	consumer, err := rabbit.Consume(conn, queue, prefetch, func(c *rabbit.Consumer, d *amqp.Delivery) {
		tag := d.DeliveryTag
		take(d, func() {
			mu.Lock()
			defer mu.Unlock()
			for finished[tag] = true; finished[next]; next++ {
				delete(finished, next)
			}
			c.Ack(next - 1) // it covers every earlier one
		})
	})
	if err != nil {
		return err
	}
	go func() {
		if <-consumer.Done(); consumer.Err() != nil {
			b.fail(consumer.Err())
		}
	}()
	b.onClose(func() error {
		consumer.Close()
		return nil
	})
	return nil
}

func publish(p *rabbit.Publisher, queue string, m amqp.Publishing, confirmed func(), fail func(error)) {
	m.DeliveryMode = amqp.Persistent
	done := func(err error) {
		if err != nil {
			fail(err)
			return
		}
		confirmed()
	}
	if err := p.Publish(&rabbit.Outgoing{To: rabbit.Destination{Queue: queue}, Key: queue, Mandatory: true, Message: m, Done: done}); err != nil {
		done(err)
	}
}

var services = []string{"orderService", "consumerService", "kitchenService", "accountingService"}

// startParticipants has every command answered at once with success.
func (b *broker) startParticipants(ctx context.Context) error {
	publisher, err := b.publisher(ctx)
	if err != nil {
		return err
	}
	success := amqp.Table{"saga-outcome": "success"}
	answer := func(d *amqp.Delivery, done func()) {
		reply := amqp.Publishing{MessageId: d.MessageId, CorrelationId: d.CorrelationId, Headers: success}
		if d.Type == "CreateTicket" {
			reply.Type, reply.Body = "CreateTicketReply", []byte(`{"ticketId":1001}`)
		}
		publish(publisher, d.ReplyTo, reply, done, b.fail)
	}
	for _, service := range services {
		if err := b.consume(ctx, b.name+"."+service, rabbit.QueueOfType(b.Queue), answer); err != nil {
			return err
		}
	}
	return nil
}
