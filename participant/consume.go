package participant

import (
	"context"
	"sync"

	amqp "github.com/rabbitmq/amqp091-go"

	"github.com/sagarun/sagarun/internal/rabbit"
)

func (s *Service) takeCommands(ctx context.Context, conn *rabbit.Conn, up func()) error {
	if err := conn.EnsureQueue(s.config.Channel, rabbit.KeepingQueue()); err != nil {
		return err
	}
	return s.consume(ctx, conn, s.config.Channel, up)
}

func (s *Service) takeEvents(ctx context.Context, conn *rabbit.Conn, up func()) error {
	if err := conn.EnsureExchange(s.config.Exchange, rabbit.DurableTopic); err != nil {
		return err
	}
	if err := conn.EnsureQueue(s.config.EventQueue, rabbit.KeepingQueue()); err != nil {
		return err
	}
	for event := range s.events {
		if err := conn.Bind(s.config.EventQueue, event, s.config.Exchange); err != nil {
			return err
		}
	}
	return s.consume(ctx, conn, s.config.EventQueue, up)
}

// consume handles a queue's messages until the connection or ctx ends.
//
// SQLite has one writer and pays for each commit, so one worker commits many
// messages at a time. PostgreSQL groups commits by itself, and messages that
// shared a transaction there would deadlock with those of other workers.
func (s *Service) consume(ctx context.Context, conn *rabbit.Conn, queue string, up func()) error {
	workers, group := 1, maxGroup
	if s.db.postgres {
		workers, group = s.config.Workers, 1
	}
	prefetch := max(2*group, min(8*workers, 2000))
	arrived := make(chan amqp.Delivery, prefetch)
	consumer, err := rabbit.Consume(conn, queue, prefetch, func(_ *rabbit.Consumer, d *amqp.Delivery) { arrived <- *d })
	if err != nil {
		return err
	}
	defer consumer.Close()
	up()

	ctx, cancel := context.WithCancel(ctx)
	var all sync.WaitGroup
	for range workers {
		all.Go(func() { s.drain(ctx, arrived, group, queue == s.config.EventQueue) })
	}
	select {
	case <-consumer.Done():
	case <-ctx.Done():
	}
	cancel()
	all.Wait()
	return consumer.Err()
}

// drain takes what has arrived, up to group messages, with no waiting for more.
// If group is above one, it must be the queue's only worker.
func (s *Service) drain(ctx context.Context, arrived <-chan amqp.Delivery, group int, events bool) {
	for {
		var last amqp.Delivery
		select {
		case last = <-arrived:
		case <-ctx.Done():
			return
		}
		messages := []*message{s.read(&last, events)}
		for len(messages) < group && len(arrived) > 0 {
			last = <-arrived
			messages = append(messages, s.read(&last, events))
		}
		if s.process(ctx, messages) != nil {
			return
		}
		// If this is lost they come again, and are known for repeats.
		_ = last.Ack(group > 1)
	}
}
