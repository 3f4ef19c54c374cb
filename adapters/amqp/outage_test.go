package amqp

import (
	"bytes"
	"errors"
	"log/slog"
	"strings"
	"testing"

	"github.com/sagarun/sagarun/internal/testenv"
	"github.com/sagarun/sagarun/internal/wire"
)

// proxied gives a parallel test a transport whose network it can break.
func proxied(t *testing.T, options string, opts ...Option) (*rig, *testenv.TCPProxy) {
	t.Helper()
	t.Parallel()
	broker := testenv.Broker(t)
	proxy := testenv.Proxy(t, broker)
	return newRig(t, broker, proxy.URL+options, opts...), proxy
}

func TestCutConnectionIsMadeAgain(t *testing.T) {
	var log bytes.Buffer
	r, proxy := proxied(t, "", WithLogger(slog.New(slog.NewTextHandler(&log, nil))))
	queue := r.start().awaitReady().queue()
	r.reply(2)
	stale := r.take(2)

	proxy.Cut()
	r.awaitTrouble(proxy.Addr)
	wantOffline(t, r.Ready())
	wantOffline(t, r.publish(command(queue)))
	drained := r.drain(t.Context())
	proxy.Restore()

	// The old tags are the new deliveries' too, and must not acknowledge them.
	r.take(2)
	r.Ack(stale)
	quiet(t, "drained by acknowledging an old connection's deliveries", drained)
	check(t, r.publish(command(queue)))
	r.stop()
	r.awaitQueue(r.replies, 2, 0)

	if text := log.String(); !strings.Contains(text, "cannot use RabbitMQ") || !strings.Contains(text, "connected to RabbitMQ again") {
		t.Fatalf("the log does not tell of the outage:\n%s", text)
	}
}

func TestEveryConfirmedCommandArrivesThroughCuts(t *testing.T) {
	r, proxy := proxied(t, "")
	queue := r.start().queue()
	confirmed := map[string]bool{}
	for range 4 {
		r.awaitReady()
		answers := map[string]<-chan error{}
		for i := range 300 {
			m := command(queue)
			if answers[m.ID] = r.post(m); i == 100 {
				testenv.Eventually(t, "a confirm", func() bool { return len(answers[m.ID]) > 0 })
			}
		}
		proxy.Cut()
		for id, answer := range answers {
			if err := receive(t, answer); err == nil {
				confirmed[id] = true
			} else {
				wantOffline(t, err)
			}
		}
		r.awaitTrouble(proxy.Addr)
		proxy.Restore()
	}
	if len(confirmed) < 400 {
		t.Fatalf("only %d were confirmed", len(confirmed))
	}
	arrivals, err := r.channel().Consume(queue, "", true, false, false, false, nil)
	check(t, err)
	for len(confirmed) > 0 {
		delete(confirmed, receive(t, arrivals).MessageId)
	}
}

func TestSilentNodeIsLeftForTheNext(t *testing.T) {
	t.Parallel()
	broker := testenv.Broker(t)
	down, silent := testenv.Proxy(t, broker), testenv.Proxy(t, broker)
	down.Cut()
	r := newRig(t, broker, down.URL+","+silent.URL+"?heartbeat=2, "+broker).start().awaitReady()
	queue := r.queue()
	r.roundTrip(queue)

	silent.BlackHole()
	var answers []<-chan error
	for range 20 {
		answers = append(answers, r.post(command(queue)))
	}
	for _, answer := range answers {
		wantOffline(t, receive(t, answer))
	}
	r.roundTrip(queue)
}

func TestDeletedReplyQueueIsDeclaredAgain(t *testing.T) {
	r := running(t)
	queue := r.queue()
	r.reply(1)
	unacked := r.take(1)
	_, err := r.channel().QueueDelete(r.replies, false, false, false)
	check(t, err)
	r.awaitQueue(r.replies, 0, 1)
	r.Ack(unacked)
	r.roundTrip(queue)
}

func TestMessageBeforeTheFirstConnectionWaitsForIt(t *testing.T) {
	r, _ := proxied(t, "")
	wantOffline(t, r.Ready())
	answer := r.post(command(r.queue()))
	r.start()
	check(t, receive(t, answer))
}

func TestBrokerAwayAtTheStart(t *testing.T) {
	r, proxy := proxied(t, "")
	proxy.Cut()
	queue := r.queue()
	wantOffline(t, r.Check(t.Context()))
	wantOffline(t, r.start().publish(command(queue)))
	proxy.Restore()
	check(t, r.Check(t.Context()))
	r.roundTrip(queue)
}

func TestShutdownAnswersEveryMessage(t *testing.T) {
	for _, network := range []string{"sound", "silent"} {
		t.Run(network, func(t *testing.T) {
			r, proxy := proxied(t, "")
			queue := r.start().awaitReady().queue()
			check(t, r.publish(command(queue)))
			if network == "silent" {
				proxy.BlackHole()
			}
			var answers []<-chan error
			for range 50 {
				answers = append(answers, r.post(command(queue)))
			}
			r.stop()
			for _, answer := range answers {
				if len(answer) == 0 {
					t.Fatal("Run returned with a message unanswered")
				}
				// A slow broker may miss the moment that it is given.
				if err := <-answer; !errors.Is(err, wire.ErrOffline) && (err != nil || network == "silent") {
					t.Fatalf("got %v", err)
				}
			}
			wantOffline(t, r.publish(command(queue)))
			wantOffline(t, r.Ready())
		})
	}
}

func TestShutdownDoesNotWaitForADial(t *testing.T) {
	r, proxy := proxied(t, "?connection_timeout=3600000")
	proxy.BlackHole()
	answer := r.start().post(command("any"))
	quiet(t, "answered before the attempt to connect had ended", answer)
	r.stop()
	wantOffline(t, receive(t, answer))
}
