package bench

import (
	"context"
	"fmt"
	"strconv"
	"sync"
	"sync/atomic"

	amqp "github.com/rabbitmq/amqp091-go"

	"github.com/sagarun/sagarun/internal/rabbit"
)

// hops are the commands of an approved create-order, with the bodies that the
// engine sends for the saga's example.
var hops = []struct{ service, command, body string }{
	{"consumerService", "ValidateOrderByConsumer", `{"consumerId":7,"orderId":42,"orderTotal":"18.50"}`},
	{"kitchenService", "CreateTicket", `{"lineItems":[{"menuItemId":"m3","name":"Dal","quantity":2}],"orderId":42,"restaurantId":3}`},
	{"accountingService", "Authorize", `{"consumerId":7,"orderId":42,"orderTotal":"18.50"}`},
	{"kitchenService", "ConfirmCreateTicket", `{"ticketId":1001}`},
	{"orderService", "ApproveOrder", `{"orderId":42}`},
}

// relay turns each reply into the next command. All that it knows of a saga is
// in the correlation id, and it sends none of the engine's headers.
type relay struct {
	queue     string
	services  []string // the queue of each hop
	publisher *rabbit.Publisher
	fail      func(error)

	last    atomic.Int64
	waiting sync.Map // a saga's number -> chan struct{}
}

// startRelay also starts the participants, which every contender shares.
func (r *rig) startRelay(ctx context.Context) (oneSaga, error) {
	b, err := r.broker()
	if err == nil {
		err = b.startParticipants(ctx)
	}
	if err != nil {
		return nil, err
	}
	y := &relay{queue: r.name + ".relay", fail: r.fail}
	for _, hop := range hops {
		y.services = append(y.services, r.name+"."+hop.service)
	}
	if y.publisher, err = b.publisher(ctx); err != nil {
		return nil, err
	}
	return y.saga, b.consume(ctx, y.queue, rabbit.KeepingQueue(), y.take)
}

func (y *relay) saga(ctx context.Context) error {
	number, ended := strconv.FormatInt(y.last.Add(1), 10), make(chan struct{})
	y.waiting.Store(number, ended)
	y.send(0, number, func() {})
	select {
	case <-ended:
		return nil
	case <-ctx.Done():
		return ctx.Err()
	}
}

func (y *relay) take(d *amqp.Delivery, done func()) {
	if len(d.CorrelationId) < 2 {
		y.fail(fmt.Errorf("a stranger is publishing to %s", y.queue))
		return
	}
	next, number := int(d.CorrelationId[0]-'0')+1, d.CorrelationId[1:]
	if next < len(hops) {
		y.send(next, number, done)
		return
	}
	done()
	if ended, ok := y.waiting.LoadAndDelete(number); ok {
		close(ended.(chan struct{}))
	}
}

func (y *relay) send(hop int, number string, confirmed func()) {
	id := strconv.Itoa(hop) + number
	publish(y.publisher, y.services[hop], amqp.Publishing{
		Type: hops[hop].command, MessageId: id, CorrelationId: id, ReplyTo: y.queue, Body: []byte(hops[hop].body),
	}, confirmed, y.fail)
}
