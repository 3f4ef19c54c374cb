package testenv

import (
	"os"
	"sync"
	"testing"

	amqp "github.com/rabbitmq/amqp091-go"
)

const (
	brokerVariable = "SAGARUN_TEST_BROKER"
	localBroker    = "amqp://guest:guest@127.0.0.1:5672/"
)

// Broker returns the URL of a RabbitMQ that other tests use too.
func Broker(t testing.TB) string {
	t.Helper()
	url, err := sharedBroker()
	need(t, "RabbitMQ", err)
	return url
}

var sharedBroker = sync.OnceValues(func() (string, error) {
	if url := os.Getenv(brokerVariable); url != "" {
		return url, pingBroker(url)
	}
	if pingBroker(localBroker) == nil {
		return localBroker, nil
	}
	nodes, _, err := startCluster(1, nil)
	if err != nil {
		return "", err
	}
	return nodes[0].URL, nil
})

func pingBroker(url string) error {
	conn, err := amqp.Dial(url)
	if err != nil {
		return err
	}
	return conn.Close()
}

// Channel returns a channel on a connection that is closed at cleanup.
func Channel(t testing.TB, url string) *amqp.Channel {
	t.Helper()
	conn, err := amqp.Dial(url)
	must(t, err)
	t.Cleanup(func() { conn.Close() })
	ch, err := conn.Channel()
	must(t, err)
	return ch
}

// Queue declares a durable classic queue with a unique name, which it returns.
// The queue is removed at cleanup.
func Queue(t testing.TB, url, prefix string) string {
	t.Helper()
	name := Name(t, prefix)
	CleanupQueues(t, url, name)
	must(t, withChannel(url, func(ch *amqp.Channel) error {
		_, err := ch.QueueDeclare(name, true, false, false, false, nil)
		return err
	}))
	return name
}

// CleanupQueues removes the queues, if they exist, when the test ends.
func CleanupQueues(t testing.TB, url string, names ...string) {
	t.Helper()
	cleanup(t, url, names, func(ch *amqp.Channel, name string) error {
		_, err := ch.QueueDelete(name, false, false, false)
		return err
	})
}

// CleanupExchanges removes the exchanges, if they exist, when the test ends.
func CleanupExchanges(t testing.TB, url string, names ...string) {
	t.Helper()
	cleanup(t, url, names, func(ch *amqp.Channel, name string) error {
		return ch.ExchangeDelete(name, false, false)
	})
}

func cleanup(t testing.TB, url string, names []string, remove func(*amqp.Channel, string) error) {
	t.Cleanup(func() {
		err := withChannel(url, func(ch *amqp.Channel) error {
			for _, name := range names {
				if err := remove(ch, name); err != nil {
					return err
				}
			}
			return nil
		})
		if err != nil { // the test may have stopped its broker
			t.Logf("could not remove %v: %v", names, err)
		}
	})
}

func withChannel(url string, use func(*amqp.Channel) error) error {
	conn, err := amqp.Dial(url)
	if err != nil {
		return err
	}
	defer conn.Close()
	ch, err := conn.Channel()
	if err != nil {
		return err
	}
	return use(ch)
}
