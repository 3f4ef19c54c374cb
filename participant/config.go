package participant

import (
	"cmp"
	"errors"
	"fmt"
	"log/slog"
	"strings"
	"time"
	"unicode/utf8"

	"github.com/sagarun/sagarun/internal/rabbit"
)

// Config says where a service listens. Channel and Broker are required.
type Config struct {
	// Channel is the queue that commands arrive on: the participant's channel
	// in the saga files. If it is missing it is made as a quorum queue.
	Channel string

	// Broker is an amqp:// or amqps:// URL, or several joined by commas.
	Broker string

	// Exchange is the topic exchange that events are published to and
	// subscribed from. The default is "sagarun.events".
	Exchange string

	// EventQueue is the queue that subscribed events arrive on. The default is
	// Channel followed by ".events".
	EventQueue string

	// Workers is how many messages from each queue are handled at once on
	// PostgreSQL. The default is 8. On SQLite handlers run one at a time.
	Workers int

	// Timeout ends the context of a handler that has run for this long. The
	// default is one minute.
	Timeout time.Duration

	// Retention makes Run call Prune with this age every hour. The default,
	// zero, keeps everything. See [Service.Prune] before you set it.
	Retention time.Duration

	// Logger defaults to slog.Default(). Bodies are never logged.
	Logger *slog.Logger
}

func (c Config) withDefaults() Config {
	c.Exchange = cmp.Or(c.Exchange, rabbit.EventsExchange)
	c.EventQueue = cmp.Or(c.EventQueue, c.Channel+".events")
	c.Workers = cmp.Or(c.Workers, 8)
	c.Timeout = cmp.Or(c.Timeout, time.Minute)
	c.Logger = cmp.Or(c.Logger, slog.Default())
	return c
}

func (c Config) check() error {
	switch {
	case c.Channel == "":
		return errors.New("Config.Channel is empty: give the queue that the saga files name as this participant's channel")
	case c.Broker == "":
		return errors.New("Config.Broker is empty: give a URL such as amqp://localhost")
	case c.EventQueue == c.Channel:
		return errors.New("Config.EventQueue is the same as Config.Channel: commands and events need a queue each")
	case c.Workers < 0 || c.Timeout < 0 || c.Retention < 0:
		return errors.New("Config.Workers, Timeout and Retention cannot be negative: leave one zero for its default")
	}
	return cmp.Or(
		checkName("Config.Channel", c.Channel),
		checkName("Config.Exchange", c.Exchange),
		checkName("Config.EventQueue", c.EventQueue),
	)
}

// maxName is AMQP's limit. A longer name breaks the connection that sends it.
const maxName = 255

func checkName(what, name string) error {
	if name == "" || len(name) > maxName || !isText(name) {
		return fmt.Errorf("%s %.40q must be 1 to %d bytes of text", what, name, maxName)
	}
	return nil
}

// isText reports whether PostgreSQL can keep s in a text column.
func isText(s string) bool {
	return utf8.ValidString(s) && !strings.ContainsRune(s, 0)
}
