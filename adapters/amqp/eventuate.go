package amqp

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"strings"
	"time"
	"unicode/utf8"

	amqp "github.com/rabbitmq/amqp091-go"

	"github.com/sagarun/sagarun/internal/rabbit"
	"github.com/sagarun/sagarun/internal/wire"
)

const (
	unlockCommand = "io.eventuate.tram.sagas.common.SagaUnlockCommand"
	eventuateDate = "Mon, 2 Jan 2006 15:04:05 GMT"
)

// envelope is the body of every Eventuate Tram message. Its headers are not
// AMQP's, and its payload is JSON inside a string.
type envelope struct {
	Payload *string           `json:"payload"`
	Headers map[string]string `json:"headers"`
}

func awaitsEventuateReply(m *wire.Message) bool { return m.Eventuate && m.Kind == wire.Command }

// eventuateSagaID stands in for the saga's own id, which may be longer than a
// participant's lock table allows, and may be used again by a later saga.
func eventuateSagaID(m *wire.Message) string {
	group, _, _ := strings.Cut(m.ID, "-")
	return group + "-0000000000000000"
}

func encodeEventuate(m *wire.Message, replyExchange string) *rabbit.Outgoing {
	h := make(map[string]string, len(m.Headers)+12)
	maps.Copy(h, m.Headers)
	// One key for a whole saga keeps its commands in one partition, in order.
	exchange, key := m.Channel, eventuateSagaID(m)
	if m.Kind == wire.Event {
		exchange, key = m.Exchange, cmp.Or(h["event-aggregate-id"], m.SagaID)
		h["event-type"], h["event-aggregate-type"], h["event-aggregate-id"] = m.Type, exchange, key
	} else {
		h["command_type"], h["command__destination"] = m.Type, exchange
		h["command_saga_type"], h["command_saga_id"] = m.SagaName, key
		h["command_reply_to"] = replyExchange
	}
	switch m.Kind {
	case wire.Notification:
		delete(h, "command_reply_to")
	case wire.Unlock:
		h["command_type"], h["command_resource"] = unlockCommand, m.Resource
	}
	key = cmp.Or(h["PARTITION_ID"], key)
	h["ID"], h["PARTITION_ID"], h["DESTINATION"] = m.ID, key, exchange
	h["DATE"], h["saga-id"] = time.Now().UTC().Format(eventuateDate), m.SagaID

	payload := string(bodyOf(m))
	body, _ := json.Marshal(envelope{&payload, h}) // strings always encode
	return &rabbit.Outgoing{
		To:  rabbit.Destination{Exchange: exchange, Kind: rabbit.TransientFanout},
		Key: key, Mandatory: m.Kind != wire.Event,
		Message: amqp.Publishing{
			Headers: amqp.Table{"key": key}, ContentType: contentType, DeliveryMode: amqp.Persistent,
			MessageId: m.ID, Body: body,
		},
	}
}

func openEnvelope(body []byte, required string) (envelope, error) {
	var e envelope
	if !utf8.Valid(body) {
		return e, errors.New("it is not UTF-8")
	}
	err := json.Unmarshal(body, &e)
	if _, wrongType := errors.AsType[*json.UnmarshalTypeError](err); wrongType || err == nil && e.Payload == nil {
		return e, errors.New(`it must be an object with a string "payload" and string "headers"`)
	}
	if err == nil && e.Headers[required] == "" {
		err = fmt.Errorf("it has no header %q", required)
	}
	return e, err
}

func unusable(d *amqp.Delivery, why error) wire.Delivery {
	return wire.Delivery{
		ID: storable(d.MessageId), Body: d.Body,
		Unusable: storable("not an Eventuate message: " + why.Error()),
	}
}

func decodeEventuateReply(d *amqp.Delivery) wire.Delivery {
	e, err := openEnvelope(d.Body, "reply_to_message_id")
	if err != nil {
		return unusable(d, err)
	}
	return wire.Delivery{
		ID: storable(e.Headers["ID"]), CorrelationID: storable(e.Headers["reply_to_message_id"]),
		Type: storable(e.Headers["reply_type"]), Outcome: outcome(e.Headers["reply_outcome-type"]),
		Lock: storable(e.Headers["saga-locked-target"]), Body: []byte(*e.Payload),
	}
}

func decodeEventuateEvent(d *amqp.Delivery) wire.Delivery {
	var event wire.Delivery
	if e, err := openEnvelope(d.Body, "event-type"); err != nil {
		event = unusable(d, err)
	} else {
		event = wire.Delivery{ID: storable(e.Headers["ID"]), Type: storable(e.Headers["event-type"]), Body: []byte(*e.Payload)}
	}
	event.Event, event.Exchange, event.RoutingKey = true, storable(d.Exchange), storable(d.RoutingKey)
	return event
}
