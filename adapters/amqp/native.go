package amqp

import (
	"cmp"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"unicode/utf8"

	amqp "github.com/rabbitmq/amqp091-go"

	"github.com/sagarun/sagarun/internal/rabbit"
	"github.com/sagarun/sagarun/internal/wire"
)

const contentType = "application/json"

func encodeNative(m *wire.Message, replyQueue string) *rabbit.Outgoing {
	headers := make(amqp.Table, len(m.Headers)+5)
	for name, value := range m.Headers {
		headers[name] = value
	}
	set := func(name, value string) {
		if value != "" {
			headers[name] = value
		}
	}
	set("saga-id", m.SagaID)
	set("saga-name", m.SagaName)
	set("saga-step", m.Step)
	set("saga-phase", m.Phase)
	set("saga-undoes", m.Undoes)

	o := &rabbit.Outgoing{Message: amqp.Publishing{
		Headers: headers, ContentType: contentType, DeliveryMode: amqp.Persistent,
		MessageId: m.ID, CorrelationId: m.ID, Type: m.Type, Body: bodyOf(m),
	}}
	if m.Kind == wire.Event {
		o.To = rabbit.Destination{Exchange: cmp.Or(m.Exchange, rabbit.EventsExchange), Kind: rabbit.DurableTopic}
		o.Key = cmp.Or(m.RoutingKey, m.Type)
		return o
	}
	o.To = rabbit.Destination{Exchange: m.Exchange, Queue: m.Channel, Declare: m.Declare}
	o.Key, o.Mandatory = cmp.Or(m.RoutingKey, m.Channel), true
	if m.Kind == wire.Command {
		o.Message.ReplyTo = replyQueue
	}
	return o
}

func bodyOf(m *wire.Message) []byte {
	if len(m.Body) == 0 {
		return []byte("{}")
	}
	return m.Body
}

// decodeReply tells the protocols apart by the way that a reply came, and never
// by its body: only Eventuate participants are told of the reply exchange.
func decodeReply(d *amqp.Delivery, replyExchange string) wire.Delivery {
	if d.Exchange == replyExchange {
		return decodeEventuateReply(d)
	}
	return wire.Delivery{
		ID: storable(d.MessageId), CorrelationID: storable(d.CorrelationId), Type: storable(d.Type),
		Outcome: outcome(d.Headers["saga-outcome"]), Body: d.Body,
	}
}

func decodeEvent(d *amqp.Delivery, subscriptions []wire.Subscription) wire.Delivery {
	subscribed := slices.ContainsFunc(subscriptions, func(sub wire.Subscription) bool {
		return sub.Eventuate && sub.Exchange == d.Exchange
	})
	// A backlog may be delivered before its subscription is known again. The
	// header "key" is the one mark that Eventuate's producer leaves.
	if _, marked := d.Headers["key"]; subscribed || marked {
		if event := decodeEventuateEvent(d); subscribed || event.Unusable == "" {
			return event
		}
	}
	return wire.Delivery{
		Event: true, ID: storable(d.MessageId), CorrelationID: storable(d.CorrelationId), Type: storable(d.Type),
		Exchange: storable(d.Exchange), RoutingKey: storable(d.RoutingKey), Body: d.Body,
	}
}

// outcome reads a header, which clients variously send as text or as bytes.
func outcome(header any) string {
	var word string
	switch v := header.(type) {
	case nil:
	case string:
		word = v
	case []byte:
		word = string(v)
	default:
		word = fmt.Sprint(v)
	}
	return strings.ToLower(storable(strings.TrimSpace(word)))
}

// storable quotes text that JSON or a database would refuse or alter. Ids that
// differ, such as two binary UUIDs, still differ afterwards.
func storable(text string) string {
	if utf8.ValidString(text) && !strings.Contains(text, "\x00") {
		return text
	}
	return strconv.QuoteToASCII(text)
}
