package rabbit

import (
	"context"
	"sync/atomic"
	"time"

	amqp "github.com/rabbitmq/amqp091-go"
)

// closeTimeout bounds a polite goodbye.
const closeTimeout = 2 * time.Second

// Conn is a connection that notices a silent network, and that can always be
// closed. A broker short of memory or disk stops reading from a connection that
// publishes, so publish and consume on different ones.
type Conn struct {
	*amqp.Connection
	Addr string // host:port

	sock    *socket
	life    context.Context
	end     context.CancelCauseFunc
	blocked atomic.Pointer[string]
}

func watch(conn *amqp.Connection, sock *socket, addr string, onLoss func()) *Conn {
	c := &Conn{Connection: conn, Addr: addr, sock: sock}
	c.life, c.end = context.WithCancelCause(context.Background())
	closed := conn.NotifyClose(make(chan *amqp.Error, 1))
	blocks := conn.NotifyBlocked(make(chan amqp.Blocking, 8))
	go func() {
		for {
			select {
			case b, open := <-blocks:
				if !open {
					blocks = nil
				} else if b.Active {
					c.blocked.Store(&b.Reason)
				} else {
					c.blocked.Store(nil)
				}
			case err := <-closed:
				if err != nil && c.life.Err() == nil {
					onLoss()
					c.end(c.lost(err))
				}
				c.Abort()
				return
			}
		}
	}()
	return c
}

// Done is closed when the connection has ended.
func (c *Conn) Done() <-chan struct{} { return c.life.Done() }

// Err says why the connection has ended, or is nil.
func (c *Conn) Err() error {
	if err := context.Cause(c.life); err != nil || !c.IsClosed() {
		return err
	}
	return c.lost(amqp.ErrClosed)
}

// Blocked says why the broker has stopped reading from the connection, or is nil.
func (c *Conn) Blocked() error {
	if why := c.blocked.Load(); why != nil {
		return Offline("RabbitMQ at %s has blocked publishing: %s (it goes on once the broker has room)", c.Addr, *why)
	}
	return nil
}

// Version is the broker's own statement of its version.
func (c *Conn) Version() string {
	version, _ := c.Properties["version"].(string)
	return version
}

// Abort drops the connection at once, which ends every call that waits on it.
func (c *Conn) Abort() {
	c.end(Offline("the connection to RabbitMQ at %s was closed", c.Addr))
	c.sock.Close()
}

// Close takes leave of the broker if it will listen, and never waits long.
func (c *Conn) Close() error {
	defer c.Abort()
	if c.Err() != nil || c.Blocked() != nil {
		return nil
	}
	defer time.AfterFunc(closeTimeout, c.Abort).Stop()
	return c.Connection.Close()
}
