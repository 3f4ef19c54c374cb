package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"

	"github.com/sagarun/sagarun/examples/ftgo/internal/stack"
)

// demo brings everything up, takes the tour and removes it all again.
type demo struct {
	out     io.Writer
	sagarun string
	private bool
	stay    bool

	stack *stack.Stack
	seen  map[string]bool // the sagas that the tour has reported
}

func (d *demo) say(format string, args ...any) { _, _ = fmt.Fprintf(d.out, format+"\n", args...) }

func (d *demo) run(ctx context.Context, broker string) (err error) {
	checkout, err := stack.Checkout(ctx)
	if err != nil {
		return err
	}
	dir, err := os.MkdirTemp("", "ftgo-")
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, os.RemoveAll(dir)) }()

	if d.private || broker == "" && stack.Ping(ctx, localBroker) != nil {
		d.say("Starting a RabbitMQ for this demo.")
		var stop func()
		if broker, stop, err = stack.StartBroker(ctx, dir); err != nil {
			return err
		}
		defer stop()
	}
	d.stack = &stack.Stack{Broker: cmp.Or(broker, localBroker), Dir: dir}
	if err := stack.Ping(ctx, d.stack.Broker); err != nil {
		return fmt.Errorf("%w\ncorrect -broker or SAGARUN_BROKER, or pass -private-broker", err)
	}
	if d.stack.FTGO, err = os.Executable(); err != nil {
		return err
	}
	if d.stack.Sagarun, err = d.findSagarun(ctx, dir); err != nil {
		return err
	}
	if err := d.stack.Prepare(checkout); err != nil {
		return err
	}
	defer func() { err = errors.Join(err, d.stack.Close()) }()

	d.say("Starting the order, consumer, kitchen and accounting services, and sagarun serve.")
	if err := d.stack.Start(ctx, stack.Everything...); err != nil {
		return err
	}
	if err := d.tour(ctx); err != nil {
		return err
	}
	if d.stay {
		d.say("\nDashboard: %s\nOrders:    %s/orders/1\nFiles:     %s\nPress Ctrl-C to stop and clean up.",
			d.stack.URL(stack.Engine), d.stack.URL("order"), dir)
		<-ctx.Done()
	}
	return nil
}

func (d *demo) findSagarun(ctx context.Context, dir string) (string, error) {
	if d.sagarun != "" {
		path, err := exec.LookPath(d.sagarun)
		if err != nil {
			return "", fmt.Errorf("-sagarun: %w", err)
		}
		return filepath.Abs(path)
	}
	d.say("Building sagarun.")
	build := exec.CommandContext(ctx, "go", "build", "-o", dir, "github.com/sagarun/sagarun/cmd/sagarun")
	if output, err := build.CombinedOutput(); err != nil {
		return "", fmt.Errorf("cannot build sagarun: %w\n%s", err, output)
	}
	return exec.LookPath(filepath.Join(dir, "sagarun"))
}
