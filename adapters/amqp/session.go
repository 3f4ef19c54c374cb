package amqp

import (
	"cmp"
	"context"
	"errors"
	"sync"
	"time"

	amqp "github.com/rabbitmq/amqp091-go"

	"github.com/sagarun/sagarun/internal/rabbit"
	"github.com/sagarun/sagarun/internal/wire"
)

// prefetch bounds each queue's unacknowledged deliveries, and so the number of
// replies that one commit can take.
const prefetch = 512

// maxUnacked bounds their bytes, so that a run of huge messages fits in memory.
const maxUnacked = 32 << 20

// session is one spell of being connected. If any part of it fails, the whole
// is closed and made anew, so there is one way to recover from everything.
type session struct {
	t                       *Transport
	deliver                 func(wire.Delivery)
	replyQueue, eventsQueue string

	out       *rabbit.Conn // publishes
	in        *rabbit.Conn // takes replies and declares; the broker never blocks it
	publisher *rabbit.Publisher
	ended     chan error // a consumer's reason for ending

	// These are written by Run's goroutine with t.mu held.
	consumers   []*rabbit.Consumer // of replies, and perhaps of events
	unbound     error              // why some subscription is not in effect
	noEventuate error              // why Eventuate replies could not reach us
}

func newSession(t *Transport, storeID string, deliver func(wire.Delivery)) *session {
	return &session{
		t: t, deliver: deliver, ended: make(chan error, 2),
		replyQueue: rabbit.RepliesQueue(storeID), eventsQueue: rabbit.EventsQueue(storeID),
	}
}

// open connects, declares and subscribes, and only then lets messages go out.
func (s *session) open(ctx context.Context) (err error) {
	if s.out, err = s.t.cluster.Dial(ctx, "sagarun publishing"); err != nil {
		return err
	}
	s.publisher = rabbit.NewPublisher(s.out)
	s.publisher.Patience = cmp.Or(s.t.patience, s.publisher.Patience)
	if s.in, err = s.listen(ctx, s.replyQueue, s.takeReply); err != nil {
		return err
	}
	if err := s.bind(ctx, true); err != nil {
		return err
	}
	s.t.log.Debug("connected to RabbitMQ", "address", s.out.Addr, "version", s.out.Version())
	return nil
}

func (s *session) serve(ctx context.Context) error {
	// Deleting an exchange takes its bindings with it, and nobody is told.
	recheck := time.NewTicker(s.t.recheck)
	defer recheck.Stop()
	for {
		select {
		case <-ctx.Done():
			return ctx.Err()
		case <-s.out.Done():
			return s.out.Err()
		case err := <-s.ended:
			return err
		case <-s.t.wake:
		case <-recheck.C:
		}
		if err := s.bind(ctx, false); err != nil {
			return err
		}
	}
}

func (s *session) close() {
	var closing sync.WaitGroup
	if s.publisher != nil {
		closing.Go(s.publisher.Close)
	}
	for _, c := range s.consumers {
		closing.Go(c.Close)
	}
	closing.Wait()
}

// abortAfter keeps a broker that does not answer from holding up a shutdown,
// while one that does is left in good order. Call the result when done.
func abortAfter(ctx context.Context, conn *rabbit.Conn) (finished func()) {
	done := make(chan struct{})
	stop := context.AfterFunc(ctx, func() {
		select {
		case <-time.After(time.Second):
			conn.Abort()
		case <-done:
		}
	})
	return func() {
		stop()
		close(done)
	}
}

// listen consumes from one of the store's queues, creating it if need be.
func (s *session) listen(ctx context.Context, queue string, take func(*rabbit.Consumer, *amqp.Delivery)) (*rabbit.Conn, error) {
	conn, err := s.t.cluster.Dial(ctx, queue)
	if err != nil {
		return nil, err
	}
	defer abortAfter(ctx, conn)()
	if err := conn.EnsureQueue(queue, rabbit.KeepingQueue()); err != nil {
		conn.Close()
		return nil, err
	}
	consumer, err := rabbit.ConsumeWithin(conn, queue, prefetch, maxUnacked, take)
	if err != nil {
		return nil, err
	}
	s.t.mu.Lock()
	s.consumers = append(s.consumers, consumer)
	s.t.mu.Unlock()
	go func() {
		<-consumer.Done()
		s.ended <- consumer.Err()
	}()
	return conn, nil
}

// bind puts the transport's needs into effect, and then lets held messages go.
// A subscription that the broker refuses is reported and tried again later; it
// does not stop the sagas that have no need of it.
func (s *session) bind(ctx context.Context, first bool) error {
	defer abortAfter(ctx, s.in)()
	t := s.t
	t.mu.Lock()
	defer t.mu.Unlock()
	for {
		needs := t.needs
		t.mu.Unlock()
		noEventuate := s.bindEventuateReplies(needs)
		unbound := errors.Join(noEventuate, s.bindEvents(ctx, needs, first))
		if unbound != nil && s.unbound == nil && !errors.Is(unbound, wire.ErrOffline) {
			t.log.Error("cannot subscribe; trying again", "error", unbound)
		}
		t.mu.Lock()

		if errors.Is(unbound, wire.ErrOffline) {
			return unbound
		}
		s.noEventuate, s.unbound = noEventuate, unbound
		if !t.grownSince(needs) {
			t.session = s
			t.release()
			return nil
		}
	}
}

func (s *session) bindEventuateReplies(needs wire.Needs) error {
	if !needs.EventuateReplies {
		return nil
	}
	return s.route(s.replyQueue, wire.Subscription{Exchange: s.replyQueue, Eventuate: true})
}

func (s *session) bindEvents(ctx context.Context, needs wire.Needs, first bool) error {
	if len(s.consumers) == 1 {
		wanted := len(needs.Events) > 0
		if !wanted && first { // an earlier run's bindings may still be filling it
			state, err := s.in.InspectQueue(s.eventsQueue)
			if errors.Is(err, wire.ErrOffline) {
				return err
			}
			wanted = state.Exists
		}
		if !wanted {
			return nil
		}
		if _, err := s.listen(ctx, s.eventsQueue, s.takeEvent); err != nil {
			return err
		}
	}
	var refused error
	for _, sub := range needs.Events {
		err := s.route(s.eventsQueue, sub)
		if errors.Is(err, wire.ErrOffline) {
			return err
		}
		refused = errors.Join(refused, err)
	}
	return refused
}

func (s *session) route(queue string, sub wire.Subscription) error {
	exchange, kind, key := cmp.Or(sub.Exchange, rabbit.EventsExchange), rabbit.DurableTopic, sub.RoutingKey
	if sub.Eventuate {
		kind, key = rabbit.TransientFanout, ""
	}
	if err := s.in.EnsureExchange(exchange, kind); err != nil {
		return err
	}
	return s.in.Bind(queue, key, exchange)
}

// ready is called with t.mu held.
func (s *session) ready() error {
	return cmp.Or(s.out.Err(), s.in.Err(), s.out.Blocked(), s.unbound)
}

// publish is called with t.mu held. If it fails, done has not been called.
func (s *session) publish(m *wire.Message, done func(error)) error {
	if s.noEventuate != nil && awaitsEventuateReply(m) {
		return s.noEventuate
	}
	encode := encodeNative
	if m.Eventuate {
		encode = encodeEventuate
	}
	o := encode(m, s.replyQueue)
	o.Done = done
	return s.publisher.Publish(o)
}

func (s *session) takeReply(from *rabbit.Consumer, d *amqp.Delivery) {
	reply := decodeReply(d, s.replyQueue)
	reply.Receipt = receipt{from, d.DeliveryTag}
	s.deliver(reply)
}

func (s *session) takeEvent(from *rabbit.Consumer, d *amqp.Delivery) {
	s.t.mu.Lock()
	subscriptions := s.t.needs.Events
	s.t.mu.Unlock()
	event := decodeEvent(d, subscriptions)
	event.Receipt = receipt{from, d.DeliveryTag}
	s.deliver(event)
}
