// Package tram is a stand-in for a Java service on Eventuate Tram and RabbitMQ.
// It shares no code with the adapter that it tests, and keeps upstream's quirks:
//
//   - It reads only the body, and declares each channel as a fanout that is not durable.
//   - It drops a repeated ID without answering again.
//   - Whatever it cannot handle stops it for good, with no answer: an unknown
//     command, an answer with nowhere to go, an unlock of a lock that is not held.
//   - Its own messages are transient, unconfirmed and bare of AMQP properties.
//
// It has one partition, and so needs no consistent-hash exchange or ZooKeeper.
package tram

import (
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	amqp "github.com/rabbitmq/amqp091-go"

	"github.com/sagarun/sagarun/internal/testenv"
)

// Message is Eventuate's envelope.
type Message struct {
	Payload string            `json:"payload"`
	Headers map[string]string `json:"headers"`
}

// Reply is an answer to a command. The zero value is the generic Success.
type Reply struct {
	Failure bool
	Type    string
	Payload string
	Lock    string // a target to lock for the command's saga
	Twice   bool   // published twice under one ID, as the CDC service may do
}

// Handlers are keyed by the class name of a command or an event.
type Handlers map[string]func(Message) []Reply

// Service listens on one channel.
type Service struct {
	t        testing.TB
	ch       *amqp.Channel
	handlers Handlers

	mu      sync.Mutex
	seen    map[string]bool
	handled []Message
	repeats int
	locks   map[string]string // target -> saga id
}

// Start declares a channel and handles its messages. The test fails if one of
// them would have stopped the Java service.
func Start(t testing.TB, url, channel string, handlers Handlers) *Service {
	t.Helper()
	subscriber := channel + "-dispatcher"
	queue := subscriber + "-0"
	testenv.CleanupQueues(t, url, queue)
	testenv.CleanupExchanges(t, url, channel, subscriber)
	s := &Service{t: t, ch: testenv.Channel(t, url), handlers: handlers, seen: map[string]bool{}, locks: map[string]string{}}

	_, err := s.ch.QueueDeclare(queue, true, false, false, false, nil)
	err = errors.Join(err, s.declare(channel), s.declare(subscriber),
		s.ch.QueueBind(queue, "10", subscriber, false, nil), s.ch.ExchangeBind(subscriber, "", channel, false, nil))
	deliveries, consumeErr := s.ch.Consume(queue, "tram", false, false, false, false, nil)
	if err = errors.Join(err, consumeErr); err != nil {
		t.Fatal(err)
	}

	var consuming sync.WaitGroup
	consuming.Go(func() {
		for d := range deliveries {
			if err := s.take(d.Body); err != nil {
				t.Errorf("the subscription to %s has stopped: %v\n%s", channel, err, d.Body)
				return
			}
			_ = d.Ack(false) // if it is lost, the repeat is dropped
		}
	})
	t.Cleanup(func() {
		_ = s.ch.Cancel("tram", false) // a closed channel has ended the deliveries too
		consuming.Wait()
	})
	return s
}

// Handled returns the messages that were dispatched so far, unlocks included.
func (s *Service) Handled() []Message {
	s.mu.Lock()
	defer s.mu.Unlock()
	return slices.Clone(s.handled)
}

// Repeats counts the messages that were dropped for their ID.
func (s *Service) Repeats() int {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.repeats
}

// Locks returns the targets that are locked.
func (s *Service) Locks() []string {
	s.mu.Lock()
	defer s.mu.Unlock()
	return slices.Sorted(maps.Keys(s.locks))
}

// Answer replies to a command whose handler did not.
func (s *Service) Answer(command Message, r Reply) {
	s.t.Helper()
	s.mu.Lock()
	defer s.mu.Unlock()
	if err := s.reply(command, r); err != nil {
		s.t.Fatal(err)
	}
}

// Emit publishes a domain event, and returns it.
func (s *Service) Emit(aggregateType, aggregateID, eventType, payload string) Message {
	s.t.Helper()
	m := newMessage(aggregateType, payload, map[string]string{
		"PARTITION_ID": aggregateID, "event-type": eventType,
		"event-aggregate-type": aggregateType, "event-aggregate-id": aggregateID,
	})
	s.Repeat(m)
	return m
}

// Repeat publishes a message again, as the CDC service may do.
func (s *Service) Repeat(m Message) {
	s.t.Helper()
	s.mu.Lock()
	defer s.mu.Unlock()
	if err := s.publish(m); err != nil {
		s.t.Fatal(err)
	}
}

var lastID atomic.Int64

func newMessage(destination, payload string, headers map[string]string) Message {
	headers["ID"] = fmt.Sprintf("%016x-%016x", time.Now().UnixMilli(), lastID.Add(1))
	headers["DESTINATION"], headers["DATE"] = destination, strings.Replace(time.Now().UTC().Format(time.RFC1123), "UTC", "GMT", 1)
	return Message{payload, headers}
}

// declare fails if the exchange exists with any other properties.
func (s *Service) declare(channel string) error {
	return s.ch.ExchangeDeclare(channel, amqp.ExchangeFanout, false, false, false, false, nil)
}

func (s *Service) publish(m Message) error {
	body, err := json.Marshal(m)
	channel, key := m.Headers["DESTINATION"], m.Headers["PARTITION_ID"]
	if err = errors.Join(err, s.declare(channel)); err != nil {
		return err
	}
	return s.ch.Publish(channel, key, false, false, amqp.Publishing{Headers: amqp.Table{"key": key}, Body: body})
}
