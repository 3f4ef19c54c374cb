package participant

import (
	"context"
	"errors"
	"sync"
	"time"

	amqp "github.com/rabbitmq/amqp091-go"

	"github.com/sagarun/sagarun/internal/rabbit"
	"github.com/sagarun/sagarun/internal/wire"
)

// relay sends the outbox until the connection or ctx ends.
func (s *Service) relay(ctx context.Context, conn *rabbit.Conn, up func()) error {
	publisher := rabbit.NewPublisher(conn)
	closePublisher := sync.OnceFunc(publisher.Close) // which ends any wait for confirms
	defer closePublisher()
	defer context.AfterFunc(ctx, closePublisher)()
	up()

	for failures := 0; ctx.Err() == nil && conn.Err() == nil; {
		offline := false
		n, err := s.sendRound(ctx, func(round []*outgoing) { offline = publishAll(publisher, round) })
		if err != nil && ctx.Err() == nil {
			s.log.Warn("cannot use the outbox; trying again", "error", err)
		}
		if err != nil || offline {
			failures++
			sleep(ctx, backoff(failures, 20*time.Millisecond, 2*time.Second))
		} else if failures = 0; n < maxRound {
			s.awaitWork(ctx, conn)
		}
	}
	return conn.Err()
}

// publishAll waits for every confirm, and reports whether the broker was away.
func publishAll(publisher *rabbit.Publisher, round []*outgoing) (offline bool) {
	var confirms sync.WaitGroup
	confirms.Add(len(round))
	for _, o := range round {
		done := func(err error) {
			o.err = err
			confirms.Done()
		}
		if err := publisher.Publish(o.onWire(done)); err != nil {
			done(err)
		}
	}
	confirms.Wait()
	for _, o := range round {
		offline = offline || isOffline(o.err)
	}
	return offline
}

func isOffline(err error) bool { return errors.Is(err, wire.ErrOffline) }

func (o *outgoing) onWire(done func(error)) *rabbit.Outgoing {
	headers := make(amqp.Table, len(o.Headers))
	for name, value := range o.Headers {
		headers[name] = value
	}
	to := rabbit.Destination{Exchange: o.Exchange, Kind: rabbit.DurableTopic}
	if o.isReply() {
		// Naming the queue would cost a channel for every sagarun that ever asked.
		to = rabbit.Destination{}
	}
	return &rabbit.Outgoing{
		To: to, Key: o.Key, Done: done,
		Mandatory: o.isReply(), // an event may have no subscriber
		Message: amqp.Publishing{
			ContentType: "application/json", DeliveryMode: amqp.Persistent,
			Type: o.Type, MessageId: o.ID, CorrelationId: o.CorrelationID, Headers: headers, Body: o.Body,
		},
	}
}

func (s *Service) awaitWork(ctx context.Context, conn *rabbit.Conn) {
	pause := pollInterval
	if time.Since(time.UnixMilli(s.lastJoin.Load())) < time.Second {
		pause = 10 * time.Millisecond
	}
	select {
	case <-s.wake:
	case <-time.After(pause):
	case <-conn.Done():
	case <-ctx.Done():
	}
}

func (s *Service) wakeRelay() {
	select {
	case s.wake <- struct{}{}:
	default:
	}
}

// expectCommit makes the relay look often for a while, since it is not told
// when a caller's own transaction commits.
func (s *Service) expectCommit() {
	s.lastJoin.Store(time.Now().UnixMilli())
	s.wakeRelay()
}
