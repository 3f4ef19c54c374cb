// Package bench measures the engine against the most that its broker allows.
//
// The ceiling is a relay with no store, which makes the same ten persistent,
// confirmed hops as create-order on the same queues. The two take turns, so that
// whatever else the machine is doing weighs on both.
package bench

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"
)

// Options says what to measure.
type Options struct {
	// Broker is empty to measure only the engine with in-process participants.
	Broker string
	// Store is the user's own, which is never opened. A store of the bench's is
	// made beside it: on the same disk, or in the same database.
	Store string
	// Queue is "quorum" or "classic", for the participants' queues.
	Queue    string
	InFlight int
	// Each of Rounds gives every contender Duration under load, and a quarter of
	// that with one saga at a time.
	Rounds   int
	Duration time.Duration
	// Waiting, unless zero, adds a contender whose store has this many sagas asleep.
	Waiting int
	// Progress gets a line for each turn.
	Progress func(string)
}

// Report holds the figures. Rates count sagas that completed; latencies run
// from asking for a saga to its stored ending.
type Report struct {
	Store    string `json:"store"`
	Queue    string `json:"queue,omitempty"`
	InFlight int    `json:"in_flight"`
	Sandbox  bool   `json:"sandbox,omitempty"`

	Rate    float64 `json:"sagas_per_second"`
	P50     float64 `json:"p50_ms"`
	P99     float64 `json:"p99_ms"`
	LoneP50 float64 `json:"lone_p50_ms"`
	LoneP99 float64 `json:"lone_p99_ms"`

	RelayRate    float64 `json:"relay_sagas_per_second,omitempty"`
	RelayP50     float64 `json:"relay_p50_ms,omitempty"`
	RelayP99     float64 `json:"relay_p99_ms,omitempty"`
	RelayLoneP50 float64 `json:"relay_lone_p50_ms,omitempty"`
	RelayLoneP99 float64 `json:"relay_lone_p99_ms,omitempty"`

	InProcessRate float64 `json:"in_process_sagas_per_second"`
	Waiting       int     `json:"waiting,omitempty"`
	WaitingRate   float64 `json:"waiting_sagas_per_second,omitempty"`
}

// Check says what is wrong with the options, if anything.
func (o *Options) Check() error {
	switch {
	case o.Queue != "quorum" && o.Queue != "classic":
		return fmt.Errorf("--queue %.40q is no kind of queue; use quorum or classic", o.Queue)
	case o.InFlight < 1 || o.InFlight > 4096:
		return errors.New("--in-flight must be from 1 to 4096")
	case o.Rounds < 1 || o.Rounds > 100:
		return errors.New("--rounds must be from 1 to 100")
	case o.Duration < 100*time.Millisecond || o.Duration > time.Hour:
		return errors.New("--duration must be from 100ms to 1h")
	case o.Waiting < 0:
		return errors.New("--waiting cannot be negative")
	}
	return nil
}

// rig is what one run has made, and must remove.
type rig struct {
	Options
	// name is in that of every queue, directory and schema of this run.
	name string
	// fail ends the run, from any goroutine.
	fail     context.CancelCauseFunc
	cleanups []func() error
}

func (r *rig) onClose(fn func() error) { r.cleanups = append(r.cleanups, fn) }

// Run measures, and removes all that it made even if ctx ends first.
func Run(ctx context.Context, o Options) (Report, error) {
	r := &rig{Options: o, name: "sagarun_bench_" + strings.ToLower(rand.Text()[:8])}
	return r.run(ctx)
}

func (r *rig) run(ctx context.Context) (report Report, err error) {
	ctx, r.fail = context.WithCancelCause(ctx)
	defer func() {
		for _, cleanup := range slices.Backward(r.cleanups) {
			err = errors.Join(err, cleanup())
		}
		r.fail(nil)
	}()

	relay, engine, full := &contender{name: "relay"}, &contender{name: "sagarun"}, &contender{name: "full store"}
	inProcess := &contender{name: "in process"}
	if err := r.enter(ctx, relay, engine, full, inProcess); err != nil {
		return report, err
	}
	if r.Broker == "" {
		engine = inProcess
	}
	for round := range r.Rounds {
		for _, c := range []*contender{relay, engine, full} {
			if err := r.turn(ctx, c, round, c != full); err != nil {
				return report, err
			}
		}
	}
	if engine != inProcess {
		// It goes last, since it leaves the disk far more to catch up on.
		if err := r.turn(ctx, inProcess, 0, false); err != nil {
			return report, err
		}
	}

	report = Report{
		Store: r.storeKind(), InFlight: r.InFlight, Sandbox: r.Broker == "", Waiting: r.Waiting,
		Rate: engine.loaded.rate(), RelayRate: relay.loaded.rate(), InProcessRate: inProcess.loaded.rate(), WaitingRate: full.loaded.rate(),
	}
	if r.Broker != "" {
		report.Queue = r.Queue
	}
	report.P50, report.P99 = engine.loaded.latency()
	report.LoneP50, report.LoneP99 = engine.lone.latency()
	report.RelayP50, report.RelayP99 = relay.loaded.latency()
	report.RelayLoneP50, report.RelayLoneP99 = relay.lone.latency()
	return report, nil
}

// enter sets up the contenders that the options ask for.
func (r *rig) enter(ctx context.Context, relay, engine, full, inProcess *contender) (err error) {
	if r.Broker != "" {
		if relay.saga, err = r.startRelay(ctx); err != nil {
			return err
		}
		if engine.saga, err = r.startEngine(ctx, "engine", r.Broker, 0); err != nil {
			return err
		}
	}
	if r.Waiting > 0 {
		if full.saga, err = r.startEngine(ctx, "full", r.Broker, r.Waiting); err != nil {
			return err
		}
	}
	inProcess.saga, err = r.startEngine(ctx, "alone", "", 0)
	return err
}

func (r *rig) turn(ctx context.Context, c *contender, round int, alsoLone bool) error {
	if c.saga == nil {
		return nil
	}
	s, err := measure(ctx, c.saga, r.InFlight, r.Duration)
	if err != nil {
		return fmt.Errorf("%s: %w", c.name, err)
	}
	c.loaded.add(s)
	r.Progress(fmt.Sprintf("round %d: %-10s %6.0f sagas/s", round+1, c.name, s.rate()))
	if alsoLone {
		if s, err = measure(ctx, c.saga, 1, r.Duration/4); err != nil {
			return fmt.Errorf("%s: %w", c.name, err)
		}
		c.lone.add(s)
	}
	return nil
}
