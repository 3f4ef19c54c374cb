package participant

import (
	"context"
	"fmt"
	"testing"

	amqp "github.com/rabbitmq/amqp091-go"

	"github.com/sagarun/sagarun/internal/testenv"
)

func TestTheBrokerGoingAwayMidCommandLosesAndRepeatsNothing(t *testing.T) {
	onBoth(t, func(t *testing.T, r *rig) {
		proxy := testenv.Proxy(t, r.broker)
		r.config.Broker = proxy.URL
		s := r.service()
		Handle(s, "Cut", func(ctx context.Context, tx *Tx, e entry) error {
			proxy.Cut()
			return post(ctx, tx, e)
		})
		r.run(s)
		r.send(r.command("cut", "Cut", entry{Amount: 1}))
		r.await(balance, 1)
		testenv.Eventually(t, "the service is not ready", func() bool { return s.Ready() != nil })
		r.want(unsent, 2)
		r.send(r.command("after", "Post", entry{Amount: 10}))

		proxy.Restore()
		// One reply is from the outbox, and one is to the redelivery.
		for replies := map[string]int{}; replies["cut"] < 2 || replies["after"] < 1; {
			replies[r.next(r.replies).CorrelationId]++
		}
		r.await(unsent, 0)
		r.want(balance, 11)
	})
}

func TestWhileTheDatabaseIsAwayCommandsWaitUnanswered(t *testing.T) {
	t.Parallel()
	proxy := testenv.Proxy(t, testenv.Postgres(t))
	r := newRig(t, open(t, "pgx", proxy.URL))
	log := r.captureLog()
	r.run(r.service())
	proxy.Cut()
	r.send(r.command("1", "Post", entry{Amount: 1}))
	testenv.Eventually(t, "several tries have failed", func() bool { return log.count("cannot commit") > maxBroken })
	proxy.Restore()
	if d := r.next(r.replies); d.Headers["saga-outcome"] != success {
		t.Errorf("the outcome is %v", d.Headers["saga-outcome"])
	}
	r.want(balance, 1)
}

func TestAReplyWaitsForItsQueueAndHoldsUpNoOther(t *testing.T) {
	onBoth(t, func(t *testing.T, r *rig) {
		r.run(r.service())
		lost := r.command("lost", "Post", entry{})
		lost.ReplyTo = testenv.Name(t, "missing")
		testenv.CleanupQueues(t, r.broker, lost.ReplyTo)
		r.send(lost)
		r.await(unsent+" WHERE failures > 0", 1)
		r.ask(r.command("next", "Post", entry{}), success, "")

		_, err := r.ch.QueueDeclare(lost.ReplyTo, true, false, false, false, nil)
		must(t, err)
		if d := r.next(r.consume(lost.ReplyTo)); d.CorrelationId != "lost" {
			t.Errorf("got the reply to %q", d.CorrelationId)
		}
		r.await(unsent, 0)
	})
}

func TestAnExistingQueueIsUsedAndWhatIsDeletedIsMadeAgain(t *testing.T) {
	t.Parallel()
	r := newRig(t, openDB(t, "sqlite"))
	_, err := r.ch.QueueDeclare(r.config.Channel, true, false, false, false, amqp.Table{"x-queue-type": "classic", "x-max-length": int64(9)})
	must(t, err)
	r.run(r.service())
	r.ask(r.command("1", "Post", entry{}), success, "")
	r.await(unsent, 0)

	_, err = r.ch.QueueDelete(r.config.Channel, false, false, false)
	must(t, err)
	testenv.Eventually(t, "the queue has a consumer again", func() bool { return r.queue().Consumers == 1 })
	r.ask(r.command("2", "Post", entry{}), success, "")
	r.await(unsent, 0)

	must(t, r.ch.ExchangeDelete(r.config.Exchange, false, false))
	r.send(r.command("3", "Post", entry{}))
	r.await(entries, 3)
	r.await(unsent, 0)
}

func TestEveryCommandIsAcknowledged(t *testing.T) {
	onBoth(t, func(t *testing.T, r *rig) {
		stop := r.run(r.service())
		for i := range 50 {
			r.send(r.command(fmt.Sprint(i), "Post", entry{Then: []string{"", "refuse"}[i%2]}))
		}
		for range 50 {
			r.next(r.replies)
		}
		stop()
		testenv.Eventually(t, "the consumer has gone", func() bool { return r.queue().Consumers == 0 })
		if n := r.queue().Messages; n != 0 {
			t.Errorf("%d commands went back to the queue", n)
		}
	})
}

// queue describes the service's command queue, or nothing if it is missing.
func (r *rig) queue() amqp.Queue {
	conn, err := amqp.Dial(r.broker)
	must(r, err)
	defer conn.Close()
	ch, err := conn.Channel()
	must(r, err)
	q, _ := ch.QueueDeclarePassive(r.config.Channel, true, false, false, false, nil)
	return q
}
