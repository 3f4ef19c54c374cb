// Package amqp carries a saga engine's messages over RabbitMQ.
//
// Commands are persistent, mandatory and confirmed. Replies and events arrive
// on durable quorum queues that belong to one store, and are acknowledged only
// when the engine says so. The transport reconnects by itself, to any node of a
// cluster, and declares again whatever it needs.
package amqp

import (
	"context"
	"errors"
	"log/slog"
	"slices"
	"sync"
	"time"

	"github.com/sagarun/sagarun/internal/rabbit"
	"github.com/sagarun/sagarun/internal/wire"
)

// Transport is a runtime.Transport on RabbitMQ. It serves one engine.
type Transport struct {
	cluster  *rabbit.Cluster
	log      *slog.Logger
	recheck  time.Duration // how often bindings are made again
	patience time.Duration // for a confirm; zero for the publisher's own
	wake     chan struct{} // needs have grown
	answers  sync.WaitGroup

	mu      sync.Mutex
	needs   wire.Needs // only ever appended to
	session *session   // nil while the broker is away
	away    error      // why session is nil
	lost    time.Time  // when a connection last broke
	stopped bool
	// While holding, messages wait in held: for the first attempt to connect,
	// or for a subscription to take effect.
	holding bool
	held    []heldMessage
}

type heldMessage struct {
	message *wire.Message
	done    func(error)
}

// An Option changes how a Transport works.
type Option func(*Transport)

// WithLogger has the transport report when it loses and regains the broker.
// By default it is silent.
func WithLogger(log *slog.Logger) Option {
	return func(t *Transport) {
		if log != nil {
			t.log = log
		}
	}
}

// New returns a transport for the broker at urls: an amqp:// or amqps:// URL,
// or several with commas between for the nodes of a cluster. It does no I/O.
//
// A URL may carry the options cacertfile, certfile, keyfile,
// server_name_indication, auth_mechanism, channel_max, heartbeat (in seconds)
// and connection_timeout (in milliseconds).
func New(urls string, opts ...Option) (*Transport, error) {
	cluster, err := rabbit.Parse(urls)
	if err != nil {
		return nil, err
	}
	t := &Transport{
		cluster: cluster, log: slog.New(slog.DiscardHandler), recheck: 15 * time.Second, wake: make(chan struct{}, 1),
		away: rabbit.Offline("not yet connected to RabbitMQ"), holding: true,
	}
	for _, opt := range opts {
		opt(t)
	}
	return t, nil
}

// Check connects to the broker and leaves again, declaring nothing. If no node
// lets it in, the error gives each one's address, the cause and a remedy.
func (t *Transport) Check(ctx context.Context) error {
	conn, err := t.cluster.Dial(ctx, "sagarun check")
	if err != nil {
		return err
	}
	conn.Close()
	return nil
}

// Publish implements runtime.Transport.
func (t *Transport) Publish(m *wire.Message, done func(error)) {
	t.mu.Lock()
	defer t.mu.Unlock()
	if awaitsEventuateReply(m) {
		t.subscribe(wire.Needs{EventuateReplies: true})
	}
	if t.holding {
		t.held = append(t.held, heldMessage{m, done})
		return
	}
	t.send(m, done)
}

// send is called with mu held, which keeps messages in order.
func (t *Transport) send(m *wire.Message, done func(error)) {
	err := t.away
	if t.session != nil {
		err = t.session.publish(m, done)
	}
	// The caller may hold a lock that done takes.
	if err != nil && t.stopped {
		go done(err)
	} else if err != nil {
		t.answers.Go(func() { done(err) })
	}
}

// release is called with mu held.
func (t *Transport) release() {
	for _, h := range t.held {
		t.send(h.message, h.done)
	}
	t.holding, t.held = false, nil
}

// receipt says what to acknowledge, and to whom. A tag means nothing on any
// other channel than its own.
type receipt struct {
	from *rabbit.Consumer
	tag  uint64
}

// Ack implements runtime.Transport.
func (t *Transport) Ack(deliveries []wire.Delivery) {
	// Deliveries come back in order, so a consumer's last stands for them all.
	var last *rabbit.Consumer
	for i := len(deliveries) - 1; i >= 0; i-- {
		if r, ok := deliveries[i].Receipt.(receipt); ok && r.from != last {
			r.from.Ack(r.tag)
			last = r.from
		}
	}
}

// Subscribe implements runtime.Transport.
func (t *Transport) Subscribe(needs wire.Needs) {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.subscribe(needs)
}

func (t *Transport) subscribe(needs wire.Needs) {
	before := t.needs
	t.needs.EventuateReplies = t.needs.EventuateReplies || needs.EventuateReplies
	for _, sub := range needs.Events {
		if !slices.Contains(t.needs.Events, sub) {
			t.needs.Events = append(t.needs.Events, sub)
		}
	}
	if t.grownSince(before) && t.session != nil {
		t.holding = true
		select {
		case t.wake <- struct{}{}:
		default:
		}
	}
}

func (t *Transport) grownSince(before wire.Needs) bool {
	return len(t.needs.Events) != len(before.Events) || t.needs.EventuateReplies != before.EventuateReplies
}

// Ready implements runtime.Transport.
func (t *Transport) Ready() error {
	t.mu.Lock()
	defer t.mu.Unlock()
	if t.session == nil {
		return t.away
	}
	return t.session.ready()
}

// Drain implements runtime.Transport. A message that another process has taken
// counts as acknowledged, because the broker does not show the difference.
func (t *Transport) Drain(ctx context.Context) error {
	for pause := time.Millisecond; ; pause = min(2*pause, 100*time.Millisecond) {
		t.mu.Lock()
		var consumers []*rabbit.Consumer
		if t.session != nil && !t.holding {
			consumers = t.session.consumers
		}
		lost := t.lost
		t.mu.Unlock()

		if len(consumers) > 0 && drain(ctx, consumers, lost) == nil {
			return nil
		}
		select {
		case <-time.After(pause):
		case <-ctx.Done():
			return ctx.Err()
		}
	}
}

func drain(ctx context.Context, consumers []*rabbit.Consumer, lost time.Time) error {
	results := make(chan error, len(consumers))
	for _, c := range consumers {
		go func() { results <- c.Drain(ctx, lost) }()
	}
	var err error
	for range consumers {
		select {
		case result := <-results:
			err = errors.Join(err, result)
		case <-ctx.Done():
			return ctx.Err()
		}
	}
	return err
}
