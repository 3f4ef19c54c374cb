package amqp

import (
	"reflect"
	"strings"
	"testing"

	amqp "github.com/rabbitmq/amqp091-go"

	"github.com/sagarun/sagarun/internal/rabbit"
	"github.com/sagarun/sagarun/internal/testenv"
	"github.com/sagarun/sagarun/internal/wire"
)

func TestCommandOnTheWire(t *testing.T) {
	r := running(t)
	queue := r.queue()
	m := command(queue)
	m.Phase, m.Undoes, m.SagaID = wire.Compensation, "earlier", "주문 1"
	m.Headers = map[string]string{"traceparent": "00-ab-cd-01", "tenant": "é"}
	m.Body = []byte(`{"id":3544790567247868102,"total":100.00}`)
	check(t, r.publish(m))

	got := r.get(queue)
	got.Acknowledger = nil
	want := amqp.Delivery{
		Headers: amqp.Table{
			"saga-id": "주문 1", "saga-name": "saga", "saga-step": "step", "saga-phase": "compensation",
			"saga-undoes": "earlier", "traceparent": "00-ab-cd-01", "tenant": "é",
		},
		ContentType: "application/json", DeliveryMode: 2, Type: "Do", MessageId: m.ID, CorrelationId: m.ID,
		ReplyTo: "sagarun." + r.store + ".replies", RoutingKey: queue, DeliveryTag: 1, Body: m.Body,
	}
	if !reflect.DeepEqual(got, want) {
		t.Fatalf("got  %+v\nwant %+v", got, want)
	}
}

func TestNotificationAsksForNoReply(t *testing.T) {
	r := running(t)
	queue := r.queue()
	m := command(queue)
	m.Kind, m.Body = wire.Notification, nil
	check(t, r.publish(m))
	d := r.get(queue)
	if _, undoes := d.Headers["saga-undoes"]; d.ReplyTo != "" || undoes || string(d.Body) != "{}" {
		t.Fatalf("got %+v", d)
	}
}

func TestEventNeedsNoSubscriber(t *testing.T) {
	r := running(t)
	queue, name := r.queue(), testenv.Name(t, "Happened")
	m := command("")
	m.Kind, m.Type = wire.Event, name
	check(t, r.publish(m))

	check(t, r.channel().ExchangeDeclare("sagarun.events", "topic", true, false, false, false, nil))
	check(t, r.channel().QueueBind(queue, name, "sagarun.events", false, nil))
	check(t, r.publish(m))
	if d := r.get(queue); d.Type != name || d.MessageId != m.ID || d.ReplyTo != "" || d.DeliveryMode != 2 {
		t.Fatalf("got %+v", d)
	}
}

func TestManyCommandsKeepTheirOrder(t *testing.T) {
	r := running(t)
	queues := []string{r.queue(), r.queue()}
	const each = 700 // more than may be unconfirmed at once
	var answers []<-chan error
	sent := map[string][]string{}
	for i := range 2 * each {
		m := command(queues[i%2])
		answers, sent[m.Channel] = append(answers, r.post(m)), append(sent[m.Channel], m.ID)
	}
	for _, answer := range answers {
		check(t, receive(t, answer))
	}
	for queue, ids := range sent {
		r.awaitQueue(queue, each, 0)
		deliveries, err := r.channel().Consume(queue, "", true, false, false, false, nil)
		check(t, err)
		for i, id := range ids {
			if got := receive(t, deliveries).MessageId; got != id {
				t.Fatalf("message %d is %s, want %s", i, got, id)
			}
		}
	}
}

func TestMissingQueueFailsOnlyItsOwnCommands(t *testing.T) {
	r := running(t)
	present, missing := r.queue(), r.unusedName()
	var kept, taken []<-chan error
	for range 600 {
		kept, taken = append(kept, r.post(command(missing))), append(taken, r.post(command(present)))
	}
	for i := range kept {
		wantRefusal(t, receive(t, kept[i]), missing, "does not exist")
		check(t, receive(t, taken[i]))
	}
	check(t, r.Ready())

	_, err := r.channel().QueueDeclare(missing, true, false, false, false, nil)
	check(t, err)
	check(t, r.publish(command(missing)))
	r.awaitQueue(missing, 1, 0)
}

func TestDeclareMakesAQueueWheneverItIsMissing(t *testing.T) {
	for _, kind := range []string{"quorum", "classic"} {
		t.Run(kind, func(t *testing.T) {
			r := running(t)
			m := command(r.unusedName())
			m.Declare = kind
			for range 2 {
				check(t, r.publish(m))
				// The broker refuses this unless the queue is of that kind.
				_, err := r.channel().QueueDeclare(m.Channel, true, false, false, false, rabbit.QueueOfType(kind))
				check(t, err)
				r.awaitQueue(m.Channel, 1, 0)
				_, err = r.channel().QueueDelete(m.Channel, false, false, false)
				check(t, err)
			}
		})
	}
}

func TestDeclareLeavesTheOwnersQueueAlone(t *testing.T) {
	r := running(t)
	m := command(r.queue())
	m.Declare = "quorum"
	check(t, r.publish(m))
	r.awaitQueue(m.Channel, 1, 0)
}

func TestCommandThroughAnExchange(t *testing.T) {
	r := running(t)
	m := command(r.queue())
	m.Exchange, m.RoutingKey = r.unusedName(), "do"
	wantRefusal(t, r.publish(m), m.Exchange, "does not exist")

	check(t, r.channel().ExchangeDeclare(m.Exchange, "direct", true, false, false, false, nil))
	wantRefusal(t, r.publish(m), m.Channel, "not bound", `"do"`)

	check(t, r.channel().QueueBind(m.Channel, "do", m.Exchange, false, nil))
	check(t, r.publish(m))
	r.awaitQueue(m.Channel, 1, 0)

	declared := *m
	declared.Channel, declared.RoutingKey, declared.Declare = r.unusedName(), "other", "classic"
	check(t, r.publish(&declared))
	r.awaitQueue(declared.Channel, 1, 0)

	check(t, r.channel().ExchangeDelete(m.Exchange, false, false))
	wantRefusal(t, r.publish(m), m.Exchange, "does not exist")
}

func TestFullQueueIsAFailure(t *testing.T) {
	r := running(t)
	queue := r.unusedName()
	_, err := r.channel().QueueDeclare(queue, true, false, false, false, amqp.Table{"x-max-length": int64(1), "x-overflow": "reject-publish"})
	check(t, err)
	check(t, r.publish(command(queue)))
	wantRefusal(t, r.publish(command(queue)), queue, "full")
}

func TestUnsendableMessageHarmsNoOther(t *testing.T) {
	r := running(t)
	queue, long := r.queue(), strings.Repeat("é", 128)
	r.reply(1)
	r.next() // it would come again if the connection were lost

	for want, spoil := range map[string]func(*wire.Message){
		"type":        func(m *wire.Message) { m.Type = long },
		"routing key": func(m *wire.Message) { m.RoutingKey = long },
		"exchange":    func(m *wire.Message) { m.Exchange = long },
		"queue":       func(m *wire.Message) { m.Channel, m.RoutingKey, m.Declare = long, "key", "classic" },
		"not UTF-8":   func(m *wire.Message) { m.Channel = "\xff" },
		"header name": func(m *wire.Message) { m.Headers = map[string]string{long: ""} },
		"headers take": func(m *wire.Message) {
			m.Headers = map[string]string{"big": strings.Repeat("x", 128<<10)}
		},
		"CC":       func(m *wire.Message) { m.Headers = map[string]string{"CC": "text"} }, // only the broker objects
		"reserved": func(m *wire.Message) { m.Channel, m.Declare = "amq.mine", "classic" },
	} {
		bad := command(queue)
		spoil(bad)
		before, answer, after := r.post(command(queue)), r.post(bad), r.post(command(queue))
		wantRefusal(t, receive(t, answer), want)
		check(t, receive(t, before))
		check(t, receive(t, after))
	}
	quiet(t, "the connection was made again", r.deliveries)
}
