package bench

import (
	"context"
	"errors"
	"os"
	"path/filepath"
	"slices"
	"testing"
	"testing/synctest"
	"time"

	"github.com/sagarun/sagarun/internal/core"
	"github.com/sagarun/sagarun/internal/store"
	"github.com/sagarun/sagarun/internal/stores"
	"github.com/sagarun/sagarun/internal/testenv"
)

func TestMeasureFindsAKnownRate(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s, err := measure(t.Context(), func(context.Context) error {
			time.Sleep(200 * time.Millisecond)
			return nil
		}, 50, 3*time.Second)
		if p50, _ := s.latency(); err != nil || s.rate() != 250 || p50 != 200 {
			t.Errorf("got %v sagas/s, %v ms, %v; want 250 and 200", s.rate(), p50, err)
		}
	})
}

func TestMeasureGivesUpOnAStall(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		_, err := measure(t.Context(), func(ctx context.Context) error {
			<-ctx.Done()
			return ctx.Err()
		}, 2, time.Second)
		if !errors.Is(err, errStalled) {
			t.Errorf("got %v", err)
		}
	})
}

// The relay is a fair ceiling only while it carries what the engine does.
func TestRelayMakesTheEnginesHops(t *testing.T) {
	r := &rig{name: "b"}
	specs, input, err := r.specs()
	if err != nil {
		t.Fatal(err)
	}
	def, _ := specs.Definition("create-order")
	var state core.State
	in := &core.Input{Kind: core.Start, SagaID: "s", Nonce: core.NewNonce(1, 1), Body: input}
	for _, hop := range hops {
		effects, err := core.Decide(def, &state, in, 1)
		if err != nil {
			t.Fatal(err)
		}
		m := effects.Send[0].Message
		if m.Channel != "b."+hop.service || m.Type != hop.command || string(m.Body) != hop.body {
			t.Errorf("the engine sends %s %s %s; the relay %+v", m.Channel, m.Type, m.Body, hop)
		}
		in = &core.Input{Kind: core.Reply, ID: m.ID, Outcome: "success", Body: []byte(`{"ticketId":1001}`)}
	}
}

func TestRunLeavesNothingBehind(t *testing.T) {
	for name, beside := range map[string]string{"sqlite": filepath.Join(t.TempDir(), "s.db"), "postgres": testenv.Postgres(t)} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			r := &rig{name: testenv.Name(t, "bench"), Options: Options{
				Broker: testenv.Broker(t), Store: beside, Queue: "quorum", InFlight: 4, Rounds: 1,
				Duration: 100 * time.Millisecond, Waiting: 10, Progress: func(string) {},
			}}
			report, err := r.run(t.Context())
			if err != nil {
				t.Fatal(err)
			}
			if min(report.Rate, report.RelayRate, report.InProcessRate, report.WaitingRate, report.P99, report.RelayLoneP50) <= 0 {
				t.Errorf("a figure is missing: %+v", report)
			}
			for _, queue := range append(slices.Clone(services), "relay") {
				if _, err := testenv.Channel(t, r.Broker).QueueDeclarePassive(r.name+"."+queue, true, false, false, false, nil); err == nil {
					t.Errorf("the queue %s is left", queue)
				}
			}
			place, _ := r.makePlace(r.name + "_engine")
			if _, err := stores.Open(t.Context(), place, store.Existing); !errors.Is(err, os.ErrNotExist) {
				t.Errorf("the store is left: %v", err)
			}
		})
	}
}
