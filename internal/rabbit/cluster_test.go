package rabbit

import (
	"errors"
	"fmt"
	"net"
	"net/http"
	"net/http/httptest"
	"net/url"
	"slices"
	"strings"
	"testing"

	amqp "github.com/rabbitmq/amqp091-go"

	"github.com/sagarun/sagarun/internal/testenv"
	"github.com/sagarun/sagarun/internal/wire"
)

func TestParseReadsAListOfNodes(t *testing.T) {
	for urls, want := range map[string][]string{
		"amqp://one":                          {"one:5672"},
		" AMQPS://u:p@one/ \n":                {"one:5671"},
		"amqp://u:a,b@one:1,amqp://[::1]:2/,": {"one:1", "[::1]:2"},
		"amqp://one/%2F?heartbeat=9, amqps://two?cacertfile=%2Fca.pem": {"one:5672", "two:5671"},
	} {
		cluster, err := Parse(urls)
		if err != nil || !slices.Equal(cluster.Addrs(), want) {
			t.Errorf("%q: got %v, %v", urls, cluster, err)
		}
	}
}

func TestParseNamesTheSlipAndNeverThePassword(t *testing.T) {
	for urls, want := range map[string]string{
		"":                                        "must start with amqp://",
		"u:s3cret@host":                           "must start with amqp://",
		"http://u:s3cret@host":                    "must start with amqp://",
		"amqp://u:s3cret@host:port":               "port must be a number",
		"amqp://u:s3cret@host:99999":              "in range",
		"amqp://u:s3cret":                         "port must be a number",
		"amqp://u:s3cret%zz@host":                 "percent-encoded",
		"amqp://u:12/s3cret@host":                 "percent-encoded",
		"amqp://u:12?s3cret@host":                 "percent-encoded",
		"amqp://u:12#s3cret@host":                 "percent-encoded",
		"amqp://u:s3cret @host":                   "percent-encoded",
		"amqp://u:s3cret@one,two":                 "whole URL",
		"amqp://u:s3cret@host?heartbeat=x":        "whole numbers",
		"amqp://u:s3cret@host?heartbeat=-1":       "in range",
		"amqp://u:s3cret@host?heartbeet=1":        `unknown option "heartbeet"`,
		"amqp://u:s3cret@host?cacertfile=f":       "start it with amqps://",
		"amqps://u:s3cret@host?certfile=f":        "both certfile and keyfile",
		"amqp://u:s3cret@host?auth_mechanism=x":   "unknown auth_mechanism",
		"amqp://one,amqp://u:s3cret@two:x":        "URL 2 of 2",
		"amqp://u:s3cret@h?connection_timeout=-1": "in range",
	} {
		_, err := Parse(urls)
		if err == nil || !strings.Contains(err.Error(), want) || strings.Contains(err.Error(), "s3cret") {
			t.Errorf("%q: got %v, want mention of %s", urls, err, want)
		}
	}
}

func TestDialNamesTheCauseAndNeverThePassword(t *testing.T) {
	t.Parallel()
	broker, err := url.Parse(testenv.Broker(t))
	check(t, err)
	web := httptest.NewServer(http.NotFoundHandler())
	t.Cleanup(web.Close)
	silent, err := net.Listen("tcp", "127.0.0.1:0")
	check(t, err)
	t.Cleanup(func() { silent.Close() })
	absent := *broker
	absent.Path = "/absent"

	for want, urls := range map[string]string{
		"refused the connection":         fmt.Sprint("amqp://u:s3cret@127.0.0.1:", testenv.FreePort()),
		"did not answer in time":         "amqp://u:s3cret@" + silent.Addr().String() + "?connection_timeout=50",
		"does not speak TLS":             "amqps://u:s3cret@" + web.Listener.Addr().String(),
		"did not accept the credentials": "amqp://nobody:s3cret@" + broker.Host + "?connection_timeout=60000",
		`virtual host "absent"`:          absent.String(),
	} {
		t.Run(want, func(t *testing.T) {
			t.Parallel()
			cluster, err := Parse(urls)
			check(t, err)
			_, err = cluster.Dial(t.Context(), "test")
			if text := fmt.Sprint(err); !errors.Is(err, wire.ErrOffline) || strings.Contains(text, "s3cret") ||
				!strings.Contains(text, want) || !strings.Contains(text, cluster.Addrs()[0]) {
				t.Fatalf("got %v", err)
			}
		})
	}
}

func TestInspectingChangesNothing(t *testing.T) {
	t.Parallel()
	broker, store := testenv.Broker(t), testenv.Name(t, "store")
	cluster, err := Parse(broker)
	check(t, err)
	conn, err := cluster.Dial(t.Context(), "test")
	check(t, err)
	defer conn.Close()
	name := RepliesQueue(store)
	testenv.CleanupQueues(t, broker, name)
	testenv.CleanupExchanges(t, broker, name)

	want := func(state QueueState) {
		t.Helper()
		testenv.Eventually(t, fmt.Sprintf("%+v", state), func() bool {
			got, err := conn.InspectQueue(name)
			check(t, err)
			exchange, err := conn.ExchangeExists(name)
			check(t, err)
			return got == state && exchange == state.Exists
		})
	}
	want(QueueState{})
	want(QueueState{})

	check(t, conn.EnsureQueue(name, KeepingQueue()))
	check(t, conn.EnsureExchange(name, TransientFanout))
	peer := testenv.Channel(t, broker)
	check(t, peer.Qos(1, 0, false))
	_, err = peer.Consume(name, "", false, false, false, false, nil)
	check(t, err)
	for range 3 {
		check(t, peer.Publish("", name, false, false, amqp.Publishing{}))
	}
	want(QueueState{Exists: true, Messages: 2, Consumers: 1})

	check(t, conn.DeleteStore(store))
	want(QueueState{})
}

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}
