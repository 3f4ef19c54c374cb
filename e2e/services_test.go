package e2e

import (
	"context"
	"strings"
	"testing"
	"time"

	amqp "github.com/rabbitmq/amqp091-go"

	"github.com/sagarun/sagarun/internal/rabbit"
	"github.com/sagarun/sagarun/internal/store"
	"github.com/sagarun/sagarun/internal/stores"
	"github.com/sagarun/sagarun/internal/testenv"
)

const order = `{"orderId": 42, "consumerId": 7, "restaurantId": 3, "orderTotal": "18.50", "lineItems": []}`

// shop is a project on RabbitMQ, whose services the test plays by hand.
type shop struct {
	*project
	broker, store string
	// prefix stands for @ in specs, and makes queues and exchanges the test's own.
	prefix   string
	channel  *amqp.Channel
	commands chan amqp.Delivery
	seen     map[string]bool
}

var services = []string{"orderService", "consumerService", "kitchenService", "accountingService"}

func newShop(t *testing.T) *shop {
	s := newEmptyShop(t)
	s.open(services...)
	return s
}

// newEmptyShop has create-order, but none of its services' queues.
func newEmptyShop(t testing.TB) *shop {
	s := &shop{project: newProject(t), commands: make(chan amqp.Delivery, 1000), seen: map[string]bool{}}
	s.broker, s.store, s.prefix = testenv.Broker(t), s.path("sagarun.db"), testenv.Name(t, "e2e")+"."
	if strings.HasSuffix(t.Name(), "/postgres") {
		s.store = testenv.Postgres(t)
	}
	s.env = append(s.env, "SAGARUN_BROKER="+s.broker, "SAGARUN_STORE="+s.store)
	s.channel = testenv.Channel(t, s.broker)
	s.spec("create-order.yaml", strings.ReplaceAll(shipped(t, "sagas/create-order.yaml"), "channel: ", "channel: @"))
	testenv.CleanupExchanges(t, s.broker, s.prefix+"events")
	t.Cleanup(s.removeQueues)
	return s
}

func onBothStores(t *testing.T, test func(*shop)) {
	t.Parallel()
	for _, name := range []string{"sqlite", "postgres"} {
		t.Run(name, func(t *testing.T) { test(newShop(t)) })
	}
}

func (s *shop) spec(name, text string) {
	s.write("sagas/"+name, strings.ReplaceAll(text, "@", s.prefix))
}

// hurry makes create-order give up on silence in a second, after two attempts.
func (s *shop) hurry(step string) {
	s.edit("sagas/create-order.yaml", "  - name: "+step+"\n", "  - name: "+step+"\n    timeout: 1s\n    retry: {attempts: 2}\n")
}

func (s *shop) removeQueues() {
	st, err := stores.Open(context.Background(), s.store, store.Existing)
	if err != nil {
		return // the test made none
	}
	defer st.Close()
	for _, queue := range []string{rabbit.RepliesQueue(st.Identity().ID), rabbit.EventsQueue(st.Identity().ID)} {
		_, err := s.channel.QueueDelete(queue, false, false, false)
		must(s, err)
	}
}

// open declares services' queues and takes their commands.
func (s *shop) open(names ...string) {
	s.Helper()
	for _, name := range names {
		testenv.CleanupQueues(s, s.broker, s.prefix+name)
		_, err := s.channel.QueueDeclare(s.prefix+name, true, false, false, false, nil)
		must(s, err)
		deliveries, err := s.channel.Consume(s.prefix+name, "", true, false, false, false, nil)
		must(s, err)
		go func() {
			for d := range deliveries {
				s.commands <- d
			}
		}()
	}
}

type command struct {
	amqp.Delivery
	shop *shop
}

func (s *shop) take(what string) command {
	s.Helper()
	select {
	case d := <-s.commands:
		return command{d, s}
	case <-time.After(testenv.Patience):
		s.Fatalf("%s never came", what)
		return command{}
	}
}

// expect returns the next command under a new message id, which must be of this type.
func (s *shop) expect(commandType string) command {
	s.Helper()
	for {
		if c := s.take(commandType); !s.seen[c.MessageId] {
			s.seen[c.MessageId] = true
			equal(s, "the next command", c.Type, commandType)
			return c
		}
	}
}

// succeed answers these commands, which must come next.
func (s *shop) succeed(types ...string) {
	s.Helper()
	for _, commandType := range types {
		s.expect(commandType).succeed()
	}
}

// nothingMore checks that no other command was sent.
func (s *shop) nothingMore() {
	s.Helper()
	for _, name := range services {
		must(s, s.channel.Publish("", s.prefix+name, false, false, amqp.Publishing{Type: "end", MessageId: testenv.Name(s, "end")}))
		s.expect("end")
	}
}

func (c command) succeed() {
	if c.Type == "CreateTicket" {
		c.reply("success", "CreateTicketReply", `{"ticketId": 9007199254740993}`)
	} else {
		c.reply("success", "", "")
	}
}

func (c command) fail(replyType string) { c.reply("failure", replyType, "") }

func (c command) reply(outcome, replyType, body string) {
	c.shop.Helper()
	must(c.shop, c.shop.channel.Publish("", c.ReplyTo, false, false, amqp.Publishing{
		CorrelationId: c.CorrelationId, Type: replyType, Headers: amqp.Table{"saga-outcome": outcome},
		DeliveryMode: amqp.Persistent, Body: []byte(body),
	}))
}

func (s *shop) publish(event, id, body string) {
	s.Helper()
	must(s, s.channel.Publish(s.prefix+"events", event, false, false, amqp.Publishing{Type: event, MessageId: id, Body: []byte(body)}))
}

func (s *shop) start(id string, args ...string) *process {
	s.Helper()
	return s.spawn(append([]string{"start", "create-order", "--json", "--id", id, "--input", order}, args...)...)
}

var approval = []string{"ValidateOrderByConsumer", "CreateTicket", "Authorize", "ConfirmCreateTicket", "ApproveOrder"}
