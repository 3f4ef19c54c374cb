// Package apitest gives the tests of the API, its client and the dashboard a
// real engine on a real store, with participants that a saga's input directs.
//
// Its one saga, "order", has the steps reserve, approval, charge (the pivot)
// and ship. In its input, "fail" names a step that is refused, with the reply
// type "why"; "hold" makes it wait for the event Approved; and "lock" is a key to hold.
package apitest

import (
	"context"
	_ "embed"
	"encoding/json"
	"path/filepath"
	"strings"
	"testing"
	"testing/fstest"

	"github.com/sagarun/sagarun/adapters/sqlite"
	"github.com/sagarun/sagarun/internal/testenv"
	"github.com/sagarun/sagarun/internal/wire"
	"github.com/sagarun/sagarun/runtime"
	"github.com/sagarun/sagarun/spec"
)

//go:embed specs/order.yaml
var order string

// Awkward is an id with all that a path, a query or a page could mistake.
const Awkward = `a/b c%2F?x=1&y#<img src=x onerror="alert(1)">é+`

// World is a running engine and what surrounds it.
type World struct {
	*runtime.Engine
	Store  *sqlite.Store
	Broker *Broker
	t      testing.TB
}

// New starts an engine on an empty store. It stops when the test ends.
func New(t testing.TB) *World {
	t.Helper()
	st, err := sqlite.Open(t.Context(), filepath.Join(t.TempDir(), "sagas.db"))
	if err != nil {
		t.Fatal(err)
	}
	w := &World{Store: st, Broker: &Broker{}, t: t}
	w.Broker.Script(asInputSays)
	w.Engine, err = runtime.New(runtime.Config{Store: st, Transport: w.Broker, Specs: w.load(order), MaxSize: 1 << 20})
	if err != nil {
		t.Fatal(err)
	}
	ctx, stop := context.WithCancel(context.Background())
	stopped := make(chan error)
	go func() { stopped <- w.Run(ctx) }()
	t.Cleanup(func() {
		stop()
		if err := <-stopped; err != nil {
			t.Error(err)
		}
		_ = st.Close() // a test may have closed it
	})
	testenv.Eventually(t, "the engine to be ready", func() bool { return w.Ready(ctx) == nil })
	return w
}

func (w *World) load(text string) *spec.Catalog {
	specs, err := spec.LoadFS(fstest.MapFS{"order.yaml": {Data: []byte(text)}})
	if err == nil {
		_, err = specs.Definition("order")
	}
	if err != nil {
		w.t.Fatal(err)
	}
	return specs
}

// Revise loads a new revision of the saga, which all that have started still fit.
func (w *World) Revise() {
	w.SetSpecs(w.load(strings.Replace(order, "attempts: 2", "attempts: 3", 1)))
}

// Order starts a saga, and returns once it has a status and is at rest there.
func (w *World) Order(id, input string, status runtime.Status) {
	w.t.Helper()
	if _, err := w.Start(w.t.Context(), runtime.Start{Saga: "order", ID: id, Input: json.RawMessage(input)}); err != nil {
		w.t.Fatal(err)
	}
	w.Await(id, status)
}

// Await returns a saga once it has a status. Running counts only while it waits for its event.
func (w *World) Await(id string, status runtime.Status) (saga *runtime.Saga) {
	w.t.Helper()
	testenv.Eventually(w.t, "saga "+id+" to be "+string(status), func() bool {
		var err error
		if saga, err = w.Get(w.t.Context(), id); err != nil || saga.Status != status {
			return false
		}
		return status != runtime.Running || (len(saga.WaitingFor) > 0 && saga.WaitingFor[0].Kind == "event")
	})
	return saga
}

// Park delivers a message that cannot be used, and returns its id once it is parked.
func (w *World) Park(d wire.Delivery) (id int64) {
	w.t.Helper()
	newest := func() int64 {
		page, _ := w.ListParked(w.t.Context(), runtime.Paging{Limit: 1})
		return append(page.Items, runtime.Parked{})[0].ID
	}
	before := newest()
	w.Broker.Deliver(d)
	testenv.Eventually(w.t, "the message to be parked", func() bool { return newest() > before })
	return newest()
}

func asInputSays(m *wire.Message) *wire.Delivery {
	var input struct{ Fail, Why string }
	if _ = json.Unmarshal(m.Body, &input); input.Fail == m.Step {
		return &wire.Delivery{Outcome: wire.Failure, Type: input.Why, Body: m.Body}
	}
	return &wire.Delivery{Outcome: wire.Success, Body: m.Body}
}
