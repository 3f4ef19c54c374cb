package rabbit

import (
	"context"
	"fmt"
	"time"
)

// Drain returns nil once every message that the queue held for delivery when it
// was called has been acknowledged here or delivered elsewhere. AMQP does not
// show what another consumer has taken and not yet acknowledged.
//
// lost is when an earlier connection to this queue broke, if one did. Until the
// broker notices that too, it holds messages for a consumer that is gone, so
// for that long Drain waits for other consumers to disappear.
//
// A request that is under way ends with the connection, and not with ctx.
func (c *Consumer) Drain(ctx context.Context, lost time.Time) error {
	forgotten := lost.Add(3*c.conn.Config.Heartbeat + time.Second)
	var state QueueState
	err := c.until(ctx, func() (ok bool, err error) {
		state, err = c.look()
		return state.Consumers == 1 || state.Consumers > 1 && time.Now().After(forgotten), err
	})
	if err != nil {
		return err
	}

	// The backlog is gone when the queue is empty, or when as many have come
	// here as it held. Under steady load only the second may ever happen.
	last := c.arrived() + uint64(state.Messages)
	err = c.until(ctx, func() (ok bool, err error) {
		if c.arrived() >= last {
			return true, nil
		}
		state, err = c.look()
		return state.Consumers > 0 && state.Messages == 0, err
	})
	if err != nil {
		return err
	}

	last = c.arrived()
	return c.until(ctx, func() (bool, error) { return c.acked.Load() >= last, nil })
}

// arrived is the tag of the latest delivery to have reached this process.
func (c *Consumer) arrived() uint64 { return c.conn.sock.frames.deliveries.Load() }

// look asks how many messages are ready. When it returns, those that had been
// given to this consumer, and so were not counted, have arrived.
//
// A quorum queue that has no leader, or a slow one, reports no messages and no
// consumers. Such an answer says nothing, since we are a consumer.
func (c *Consumer) look() (QueueState, error) {
	c.asking.Lock()
	defer c.asking.Unlock()
	q, err := c.ch.QueueDeclarePassive(c.queue, false, false, false, false, nil)
	if err == nil {
		// The answer overtakes deliveries that the channel has yet to pass on.
		// That to a second request, which changes nothing, comes behind them.
		err = c.ch.Qos(c.prefetch, 0, false)
	}
	return QueueState{Exists: err == nil, Messages: q.Messages, Consumers: q.Consumers},
		c.conn.failed(fmt.Sprintf("show queue %q", c.queue), err)
}

func (c *Consumer) until(ctx context.Context, reached func() (bool, error)) error {
	for pause := time.Millisecond; ; pause = min(2*pause, 100*time.Millisecond) {
		if ok, err := reached(); ok || err != nil {
			return err
		}
		select {
		case <-time.After(pause):
		case <-c.done:
			return Offline("the deliveries from queue %q have ended", c.queue)
		case <-ctx.Done():
			return ctx.Err()
		}
	}
}
