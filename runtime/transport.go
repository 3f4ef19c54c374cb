package runtime

import (
	"context"

	"github.com/sagarun/sagarun/internal/wire"
)

// Transport carries messages to and from participants. The packages under
// adapters implement it; its methods are for the engine alone and may change.
// All are safe for concurrent use.
type Transport interface {
	// Run connects, and reconnects, until ctx ends. It passes replies and
	// events for the store with this id to deliver, which does not block.
	// It bounds how many are unacknowledged at once. Before it returns, every
	// Publish has had its answer and every Ack has been passed on. It may
	// then be called again.
	Run(ctx context.Context, storeID string, deliver func(wire.Delivery))

	// Publish queues a message without blocking, and later calls done once, from
	// any goroutine: with nil only if the broker confirmed the message and did
	// not return it. Messages to one destination keep their order.
	Publish(m *wire.Message, done func(error))

	// Ack acknowledges deliveries without blocking. The engine acknowledges
	// every delivery once, in the order in which they were delivered.
	Ack(deliveries []wire.Delivery)

	// Subscribe adds to what the transport listens for, without blocking. It
	// takes effect before any message published after it goes out.
	Subscribe(needs wire.Needs)

	// Drain returns nil once every reply and event that was waiting at the
	// broker when it was called has been acknowledged, here or by another
	// process. While the broker is away it waits.
	Drain(ctx context.Context) error

	// Ready returns nil while messages can flow both ways, and otherwise says
	// why they cannot, wrapping wire.ErrOffline if none can go out. It does no I/O.
	Ready() error
}
