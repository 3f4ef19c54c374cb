package runtime_test

import (
	"context"
	"fmt"
	"log"
	"os"
	"path/filepath"

	"github.com/sagarun/sagarun/adapters/sandbox"
	"github.com/sagarun/sagarun/adapters/sqlite"
	"github.com/sagarun/sagarun/runtime"
	"github.com/sagarun/sagarun/sagas"
	"github.com/sagarun/sagarun/spec"
)

// An engine inside a program. For real services, use sqlite.Open or
// postgres.Open, and amqp.New as the transport.
func Example() {
	check := func(err error) {
		if err != nil {
			log.Fatal(err)
		}
	}
	dir, err := os.MkdirTemp("", "example")
	check(err)
	defer os.RemoveAll(dir)
	ctx, stop := context.WithCancel(context.Background())

	specs, err := spec.LoadFS(sagas.Files)
	check(err)
	store, err := sqlite.OpenSandbox(ctx, filepath.Join(dir, "sagas.db"))
	check(err)
	defer store.Close()
	engine, err := runtime.New(runtime.Config{Store: store, Specs: specs, Transport: sandbox.New(sandbox.Config{Specs: specs})})
	check(err)
	stopped := make(chan error)
	go func() { stopped <- engine.Run(ctx) }()

	order := `{"orderId": 42, "consumerId": 7, "restaurantId": 3, "orderTotal": "18.50", "lineItems": []}`
	started, err := engine.Start(ctx, runtime.Start{Saga: "create-order", ID: "order-42", Input: []byte(order)})
	check(err)
	status, err := engine.Wait(ctx, started.ID)
	check(err)
	fmt.Println(started.ID, status)

	stop()
	check(<-stopped)
	// Output: order-42 completed
}
