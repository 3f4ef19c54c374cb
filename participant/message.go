package participant

import (
	"cmp"
	"crypto/rand"
	"crypto/sha256"
	"fmt"

	amqp "github.com/rabbitmq/amqp091-go"

	"github.com/sagarun/sagarun/internal/wire"
)

// message is a command or event as it arrived. Its JSON form is what is stored
// when it is set aside.
type message struct {
	Event         bool              `json:"event,omitempty"`
	ID            string            `json:"id"`
	Type          string            `json:"type"`
	CorrelationID string            `json:"correlation_id,omitempty"`
	ReplyTo       string            `json:"reply_to,omitempty"`
	Headers       map[string]string `json:"headers,omitempty"`
	Body          []byte            `json:"body"`

	unnamed  bool // it came with no id, so ID is made up
	failures int  // how often it has been set aside
}

func (s *Service) read(d *amqp.Delivery, event bool) *message {
	m := &message{
		Event:   event,
		ID:      text(d.MessageId),
		Type:    text(d.Type),
		Headers: make(map[string]string, len(d.Headers)),
		Body:    d.Body,
	}
	for name, v := range d.Headers {
		switch v := v.(type) {
		case string:
			m.Headers[name] = text(v)
		case []byte:
			m.Headers[name] = text(string(v))
		case bool, int8, int16, int32, int64, float32, float64:
			m.Headers[name] = fmt.Sprint(v)
		}
	}
	if !event {
		m.ReplyTo = text(d.ReplyTo)
		m.CorrelationID = cmp.Or(text(d.CorrelationId), m.ID)
	} else if m.Type == "" || s.events[d.RoutingKey] != nil {
		m.Type = text(d.RoutingKey)
	}
	if m.ID == "" {
		m.ID, m.unnamed = rand.Text(), true
		s.log.Warn("a message has no message_id, so a repeat of it cannot be recognised", "type", m.Type)
	}
	return m
}

// key is what a repeat of the message shares with it. Events have many
// publishers, and some give every event about one order the order's id.
func (m *message) key() string {
	if m.Event {
		return m.Type + " " + m.ID
	}
	return m.ID
}

// text stands a digest in for bytes that a database would refuse as text, so
// that one odd message cannot block its queue.
func text(s string) string {
	if isText(s) {
		return s
	}
	return fmt.Sprintf("sha256-%x", sha256.Sum256([]byte(s)))
}

// cannotUse is the error for a message that no handler can take. A sender that
// is waiting gets a failure; with nobody to tell, the message has to be kept.
func (m *message) cannotUse(replyType string, why error) error {
	if m.ReplyTo == "" {
		return why
	}
	return Refuse(replyType, map[string]string{"error": why.Error()})
}

// The values of the saga-outcome header.
const (
	success = wire.Success
	failure = wire.Failure
	retry   = wire.Retry
)

type reply struct {
	Outcome, Type string
	Body          []byte
}

func emptyReply(outcome, replyType string) reply {
	return reply{Outcome: outcome, Type: replyType, Body: []byte("{}")}
}

func newReply(outcome, replyType string, body any) (reply, error) {
	if replyType != "" {
		if err := checkName("the reply type", replyType); err != nil {
			return reply{}, fmt.Errorf("participant: %w", err)
		}
	}
	data, err := encode(body)
	if err != nil {
		return reply{}, fmt.Errorf("participant: reply %s: %w", replyType, err)
	}
	return reply{Outcome: outcome, Type: replyType, Body: data}, nil
}
