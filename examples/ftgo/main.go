// Ftgo is the food delivery application of Chris Richardson's Microservices
// Patterns: four services with a database each, joined by sagas on RabbitMQ.
//
//	go run ./examples/ftgo            # the demo
//	go run ./examples/ftgo kitchen    # one service: order, consumer, kitchen or accounting
//	go run ./examples/ftgo specs DIR  # write the saga files, for a sagarun serve of your own
package main

import (
	"cmp"
	"context"
	"errors"
	"flag"
	"fmt"
	"os"
	"os/signal"
	"strings"
	"syscall"

	"github.com/sagarun/sagarun/examples/ftgo/internal/accounting"
	"github.com/sagarun/sagarun/examples/ftgo/internal/consumer"
	"github.com/sagarun/sagarun/examples/ftgo/internal/host"
	"github.com/sagarun/sagarun/examples/ftgo/internal/kitchen"
	"github.com/sagarun/sagarun/examples/ftgo/internal/order"
	"github.com/sagarun/sagarun/examples/ftgo/internal/stack"
)

const localBroker = "amqp://guest:guest@127.0.0.1:5672/"

var services = map[string]struct {
	host.Service
	listen string
}{
	"order":      {order.Service, "127.0.0.1:8081"},
	"consumer":   {consumer.Service, "127.0.0.1:8082"},
	"kitchen":    {kitchen.Service, "127.0.0.1:8083"},
	"accounting": {accounting.Service, "127.0.0.1:8084"},
}

func main() {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	err := run(ctx, os.Args[1:])
	stop()
	if err != nil {
		fmt.Fprintln(os.Stderr, "ftgo:", err)
		os.Exit(1)
	}
}

func run(ctx context.Context, args []string) error {
	name := "demo"
	if len(args) > 0 && !strings.HasPrefix(args[0], "-") {
		name, args = args[0], args[1:]
	}
	if name == "specs" {
		return writeSpecs(ctx, args)
	}
	flags := flag.NewFlagSet("ftgo "+name, flag.ExitOnError)
	broker := flags.String("broker", "", "RabbitMQ's `URL` (default $SAGARUN_BROKER, or else the one on this machine)")
	var start func(broker string) error
	if service, ok := services[name]; ok {
		var o host.Options
		flags.StringVar(&o.Dir, "dir", ".", "the `directory` of the service's database")
		flags.StringVar(&o.Listen, "listen", service.listen, "the `address` of its HTTP server")
		flags.StringVar(&o.Prefix, "prefix", "", "`text` to put before the names of its queues and exchange")
		start = func(broker string) error {
			o.Broker = cmp.Or(broker, localBroker)
			return host.Run(ctx, service.Service, o, os.Stdout)
		}
	} else if name == "demo" {
		d := demo{out: os.Stdout}
		flags.StringVar(&d.sagarun, "sagarun", "", "the `path` of sagarun (default: build it from this checkout)")
		flags.BoolVar(&d.private, "private-broker", false, "start a RabbitMQ even if one is running")
		flags.BoolVar(&d.stay, "stay", false, "keep everything running until interrupted")
		start = func(broker string) error { return d.run(ctx, broker) }
	} else {
		return fmt.Errorf("there is no %q: choose demo, specs, order, consumer, kitchen or accounting", name)
	}
	if err := flags.Parse(args); err != nil {
		return err
	}
	if flags.NArg() > 0 {
		return fmt.Errorf("did not expect %q: the service's name goes before the flags", flags.Arg(0))
	}
	return start(cmp.Or(*broker, os.Getenv("SAGARUN_BROKER")))
}

func writeSpecs(ctx context.Context, args []string) error {
	if len(args) != 1 || strings.HasPrefix(args[0], "-") {
		return errors.New("specs takes one argument: the directory to write the saga files to")
	}
	checkout, err := stack.Checkout(ctx)
	if err != nil {
		return err
	}
	return stack.WriteSpecs(checkout, args[0], "")
}
