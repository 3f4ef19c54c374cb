package main

import (
	"context"
	"errors"
	"log/slog"
	"time"

	"github.com/spf13/cobra"

	"github.com/sagarun/sagarun/adapters/amqp"
	"github.com/sagarun/sagarun/adapters/sandbox"
	"github.com/sagarun/sagarun/runtime"
	"github.com/sagarun/sagarun/spec"
)

var errNoBroker = errors.New(`no broker is set. Choose one:
  --broker amqp://guest:guest@localhost:5672/   to run against your services on RabbitMQ
  --broker sandbox                              to try it with stand-ins, and nothing installed
SAGARUN_BROKER, or "broker:" in sagarun.yaml, does the same`)

func standInFlags(cmd *cobra.Command, c *sandbox.Config) {
	cmd.Flags().StringSliceVar(&c.Fail, "fail", nil, "in the sandbox, refuse this `step`'s command")
	cmd.Flags().StringSliceVar(&c.Silent, "silent", nil, "in the sandbox, never answer this `step`'s command")
}

// checkStandIns holds --fail and --silent to the sandbox, and to steps of these sagas.
func (a *app) checkStandIns(c *sandbox.Config, sagas ...*spec.Definition) error {
	if len(c.Fail)+len(c.Silent) > 0 && (!a.settings.Sandbox() || a.settings.Server != "") {
		return errors.New("--fail and --silent tell the sandbox's stand-ins what to do; use them with --broker sandbox, and no --server")
	}
	return c.Check(sagas...)
}

// newTransport does no I/O.
func (a *app) newTransport(standIns sandbox.Config, log *slog.Logger) (runtime.Transport, error) {
	switch {
	case a.settings.Broker == "":
		return nil, errNoBroker
	case a.settings.Sandbox():
		return sandbox.New(standIns), nil
	}
	return amqp.New(a.settings.Broker, amqp.WithLogger(log))
}

// runEngine runs an engine beside the command, until that ends. It makes no
// store unless the broker can be reached.
func (a *app) runEngine(ctx context.Context, standIns sandbox.Config) (*runtime.Engine, error) {
	log := a.logger(slog.LevelWarn)
	transport, err := a.newTransport(standIns, log)
	if err != nil {
		return nil, err
	}
	if broker, ok := transport.(*amqp.Transport); ok {
		if err := broker.Check(ctx); err != nil {
			return nil, unavailable(err)
		}
	}
	st, err := a.openStore(ctx, a.settings.Mode())
	if err != nil {
		return nil, err
	}
	config := a.engineConfig(st, standIns.Specs, slog.New(withoutStuck{log.Handler()}))
	config.Transport, config.Retention = transport, 0 // pruning is for serve and prune
	a.trace(ctx, &config)
	engine, err := runtime.New(config)
	if err != nil {
		return nil, err
	}
	a.keepRunning(ctx, engine)

	const patience = 30 * time.Second
	for began := time.Now(); ; time.Sleep(min(time.Since(began)/8+200*time.Microsecond, 50*time.Millisecond)) {
		if err = engine.Ready(ctx); err == nil || ctx.Err() != nil || time.Since(began) > patience {
			break
		}
	}
	a.drain = transport.Drain
	return engine, err
}

// keepRunning has the engine outlast ctx, so that it stops after all that uses it.
func (a *app) keepRunning(ctx context.Context, engine *runtime.Engine) {
	ctx, stop := context.WithCancel(context.WithoutCancel(ctx))
	stopped := make(chan struct{})
	go func() {
		defer close(stopped)
		_ = engine.Run(ctx) // it fails only with no transport, or when run twice
	}()
	a.onClose(func() {
		stop()
		<-stopped
	})
}

// withoutStuck drops the one warning that a followed saga shows in better words.
type withoutStuck struct{ slog.Handler }

func (h withoutStuck) Handle(ctx context.Context, r slog.Record) error {
	if r.Message == "saga "+string(runtime.Stuck) {
		return nil
	}
	return h.Handler.Handle(ctx, r)
}
