package bench

import (
	"bytes"
	"context"
	"fmt"
	"slices"
	"testing/fstest"

	"github.com/sagarun/sagarun/adapters/amqp"
	"github.com/sagarun/sagarun/adapters/sandbox"
	"github.com/sagarun/sagarun/internal/rabbit"
	"github.com/sagarun/sagarun/internal/value"
	"github.com/sagarun/sagarun/runtime"
	"github.com/sagarun/sagarun/sagas"
	"github.com/sagarun/sagarun/spec"
)

const sleeper = `{version: 1, saga: sleeper, steps: [{name: rest, sleep: 365d}]}`

// specs returns create-order on this run's queues, and its example.
func (r *rig) specs() (*spec.Catalog, []byte, error) {
	text, err := sagas.Files.ReadFile("create-order.yaml")
	if err != nil {
		return nil, nil, err
	}
	specs, err := spec.LoadFS(fstest.MapFS{
		"create-order.yaml": {Data: bytes.ReplaceAll(text, []byte("channel: "), []byte("channel: "+r.name+"."))},
		"sleeper.yaml":      {Data: []byte(sleeper)},
	})
	if err != nil {
		return nil, nil, err
	}
	def, err := specs.Definition("create-order")
	if err != nil {
		return nil, nil, err
	}
	return specs, value.Encode(def.Input.Examples[0]), nil
}

// startEngine runs an engine as serve would, on a new store. With no broker, its
// participants are in this process.
func (r *rig) startEngine(ctx context.Context, name, brokerURL string, waiting int) (oneSaga, error) {
	specs, input, err := r.specs()
	if err != nil {
		return nil, err
	}
	config := runtime.Config{Specs: specs, Transport: sandbox.New(sandbox.Config{Specs: specs})}
	if config.Store, err = r.openStore(ctx, name, brokerURL == ""); err != nil {
		return nil, err
	}
	if brokerURL != "" {
		b, err := r.broker()
		if err != nil {
			return nil, err
		}
		b.removeLater(ctx, func(c *rabbit.Conn) error { return c.DeleteStore(config.Store.Identity().ID) })
		if config.Transport, err = amqp.New(brokerURL); err != nil {
			return nil, err
		}
	}
	engine, err := runtime.New(config)
	if err == nil {
		err = r.fill(ctx, engine, input, waiting)
	}
	if err != nil {
		return nil, err
	}

	running, stop := context.WithCancel(context.WithoutCancel(ctx))
	stopped := make(chan error, 1)
	go func() { stopped <- engine.Run(running) }()
	r.onClose(func() error {
		stop()
		return <-stopped
	})
	return func(ctx context.Context) error { return runOrder(ctx, engine, input) }, nil
}

func runOrder(ctx context.Context, engine *runtime.Engine, input []byte) error {
	started, err := engine.Start(ctx, runtime.Start{Saga: "create-order", Input: input})
	if err != nil {
		return err
	}
	status, err := engine.Wait(ctx, started.ID)
	if err == nil && status != runtime.Completed {
		err = fmt.Errorf("a saga became %s, though every participant agrees", status)
	}
	return err
}

// fill stores sagas that sleep, each with a timer and an order as its input.
func (r *rig) fill(ctx context.Context, engine *runtime.Engine, input []byte, n int) error {
	const atOnce = 100_000
	for done := 0; done < n; {
		all, err := engine.StartAll(ctx, slices.Repeat([]runtime.Start{{Saga: "sleeper", Input: input}}, min(atOnce, n-done)))
		for i := 0; err == nil && i < len(all); i++ {
			err = all[i].Err
		}
		if err != nil {
			return err
		}
		done += len(all)
		r.Progress(fmt.Sprintf("stored %d of %d waiting sagas", done, n))
	}
	return nil
}
