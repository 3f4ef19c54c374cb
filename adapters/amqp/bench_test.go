package amqp

import (
	"context"
	"fmt"
	"sync"
	"sync/atomic"
	"testing"

	amqp "github.com/rabbitmq/amqp091-go"

	"github.com/sagarun/sagarun/internal/rabbit"
	"github.com/sagarun/sagarun/internal/testenv"
	"github.com/sagarun/sagarun/internal/wire"
)

// BenchmarkRoundTrip measures a command and its reply over quorum queues, with
// no engine and no store.
func BenchmarkRoundTrip(b *testing.B) {
	broker, store, queue := testenv.Broker(b), testenv.Name(b, "store"), testenv.Name(b, "service")
	testenv.CleanupQueues(b, broker, queue, rabbit.RepliesQueue(store))
	echo(b, broker, queue)
	transport, err := New(broker)
	check(b, err)
	replies := make(chan wire.Delivery, prefetch)
	ctx, cancel := context.WithCancel(b.Context())
	var run sync.WaitGroup
	run.Go(func() { transport.Run(ctx, store, func(d wire.Delivery) { replies <- d }) })
	defer run.Wait()
	defer cancel()
	check(b, transport.Drain(ctx))

	for _, inFlight := range []int{1, 256} {
		b.Run(fmt.Sprint("in flight ", inFlight), func(b *testing.B) {
			b.ReportAllocs()
			var failed atomic.Bool
			for sent, answered := 0, 0; answered < b.N && !failed.Load(); answered++ {
				for ; sent < min(b.N, answered+inFlight); sent++ {
					transport.Publish(command(queue), func(err error) {
						if err != nil && !failed.Swap(true) {
							replies <- wire.Delivery{Unusable: err.Error()}
						}
					})
				}
				reply := <-replies
				if reply.Unusable != "" {
					b.Fatal(reply.Unusable)
				}
				transport.Ack([]wire.Delivery{reply})
			}
		})
	}
}

func echo(b *testing.B, broker, queue string) {
	ch := testenv.Channel(b, broker)
	_, err := ch.QueueDeclare(queue, true, false, false, false, rabbit.QueueOfType("quorum"))
	check(b, err)
	check(b, ch.Qos(prefetch, 0, false))
	commands, err := ch.Consume(queue, "", false, false, false, false, nil)
	check(b, err)
	go func() {
		for d := range commands { // a failure closes the channel, and ends this
			_ = ch.Publish("", d.ReplyTo, false, false, amqp.Publishing{CorrelationId: d.CorrelationId, DeliveryMode: amqp.Persistent})
			if d.DeliveryTag%64 == 0 {
				_ = d.Ack(true)
			}
		}
	}()
}
