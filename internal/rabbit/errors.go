package rabbit

import (
	"errors"
	"fmt"

	amqp "github.com/rabbitmq/amqp091-go"

	"github.com/sagarun/sagarun/internal/wire"
)

type offline string

func (e offline) Error() string { return string(e) }
func (offline) Unwrap() error   { return wire.ErrOffline }

// Offline returns an error that reads as given and wraps wire.ErrOffline.
func Offline(format string, args ...any) error { return offline(fmt.Sprintf(format, args...)) }

// reason gives the broker's own words, without the client's wrapping.
func reason(err error) string {
	if e, ok := errors.AsType[*amqp.Error](err); ok {
		return e.Reason
	}
	return err.Error()
}

func hasCode(err error, code int) bool {
	e, ok := errors.AsType[*amqp.Error](err)
	return ok && e.Server && e.Code == code
}

// failed words the failure of a request, telling a refusal from a lost connection.
func (c *Conn) failed(what string, err error) error {
	if err == nil {
		return nil
	}
	if _, answered := errors.AsType[*amqp.Error](err); !answered || c.IsClosed() {
		return c.lost(err)
	}
	if hasCode(err, amqp.AccessRefused) {
		return fmt.Errorf("RabbitMQ would not %s: %s (give the user that permission)", what, reason(err))
	}
	return fmt.Errorf("RabbitMQ would not %s: %s", what, reason(err))
}

func (c *Conn) lost(err error) error {
	return Offline("lost the connection to RabbitMQ at %s: %s", c.Addr, reason(err))
}
