// Package simulate runs generated sagas on the production core, batch and SQL,
// while a seed chooses what goes wrong: messages lost, doubled, delayed and
// reordered, commits that fail or are in doubt, crashes, and a clock that jumps.
// The faults then stop, and what the participants did is audited.
//
// A run has no goroutine and reads no clock, so a seed always gives the same
// run. The broker, the participants and the loop around batch.Processor are
// models; the faults of the real ones are the end-to-end tests' to find.
package simulate

import (
	"context"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"time"

	"github.com/sagarun/sagarun/internal/core"
	"github.com/sagarun/sagarun/internal/store"
	"github.com/sagarun/sagarun/internal/upkeep"
)

// SeedsPerSpec consecutive seeds share their sagas, which are slow to compile.
const SeedsPerSpec = 10

// Simulator runs seeds, one at a time, on an empty store that it leaves empty.
type Simulator struct {
	DB store.DB
	// Trace, unless nil, is told the sagas and all that happens to them.
	Trace io.Writer
	// Seen counts the faults, the kinds of happening and the endings of all runs.
	Seen map[string]int

	specs     *specs
	specsSeed uint64
	// verifier lasts as long as the specs, whose revisions it remembers.
	verifier *upkeep.Verifier
}

// The checks that a run can fail.
const (
	checkOnce    = "at-most-once"
	checkLeft    = "nothing-left"
	checkDone    = "nothing-skipped"
	checkReverse = "reverse-order"
	checkPivot   = "pivot"
	checkLocks   = "locks"
	checkSettles = "settles"
	checkOutage  = "own-outage"
	checkData    = "data"
	checkStore   = "store"
)

var errDiscard = errors.New("the run is over")

// Run runs one seed. The error names the check that failed.
func (s *Simulator) Run(ctx context.Context, seed uint64) (err error) {
	if s.specs == nil || s.specsSeed != seed/SeedsPerSpec {
		s.specsSeed, s.verifier = seed/SeedsPerSpec, &upkeep.Verifier{}
		if s.specs, err = generate(s.specsSeed); err != nil {
			return err
		}
	}
	if s.Seen == nil {
		s.Seen = map[string]int{}
	}
	// One real transaction holds the whole run, so nothing waits for the disk.
	var failure error
	err = s.DB.Write(ctx, func(c store.Conn) error {
		w := newWorld(ctx, s, c, dice{rand.New(rand.NewPCG(seed, 2))})
		if w.run(); w.failure == nil {
			w.audit()
		}
		failure = w.failure
		return errDiscard
	})
	if !errors.Is(err, errDiscard) {
		return fmt.Errorf("[%s] %w", checkStore, err)
	}
	return failure
}

// world is one run.
type world struct {
	*Simulator
	dice
	ctx  context.Context
	conn store.Conn

	now core.Instant
	// tick orders what happens, whatever the clock does. Faults stop at calmAt.
	tick, calmAt int
	rates        map[fault]float64
	failure      error

	nodes   []*node
	agenda  store.Agenda
	clients clients
	broker  broker
	books   books
}

func newWorld(ctx context.Context, s *Simulator, c store.Conn, d dice) *world {
	w := &world{
		Simulator: s, dice: d, ctx: ctx, conn: c, now: core.At(time.Date(2026, 1, 1, 0, 0, 0, 0, time.UTC)),
		calmAt: 40 + d.IntN(400), rates: chooseRates(d), broker: newBroker(), books: newBooks(),
	}
	w.log("%s", s.specs.text)
	for i := range 1 + d.IntN(3) {
		w.nodes = append(w.nodes, &node{world: w, number: i})
		w.nodes[i].boot()
	}
	w.planStarts()
	return w
}

func (w *world) log(format string, args ...any) {
	if w.Trace != nil {
		_, _ = fmt.Fprintf(w.Trace, "%4d %s %s\n", w.tick, w.now.Time().Format("15:04:05.000"), fmt.Sprintf(format, args...))
	}
}

// fail keeps the first failure, and ends the run.
func (w *world) fail(check, format string, args ...any) {
	if w.failure == nil {
		w.failure = fmt.Errorf("[%s] %s", check, fmt.Sprintf(format, args...))
	}
}

// patience is how many ticks after the faults a run has to settle.
const patience = 50_000

func (w *world) run() {
	for ; w.failure == nil; w.tick++ {
		if w.tick > w.calmAt+patience {
			w.fail(checkSettles, "it is still at work %d ticks after the faults stopped", patience)
		}
		w.now = w.now.Add(time.Millisecond + time.Duration(w.IntN(4000))*time.Microsecond)
		w.disturb()
		if ready := w.ready(); len(ready) > 0 {
			pick(w.dice, ready...)()
		} else if !w.skipAhead() && !w.operate() {
			return
		}
	}
}

// ready lists all that could happen next.
func (w *world) ready() []func() {
	ready := w.brokerMoves()
	for _, n := range w.nodes {
		ready = n.moves(ready)
	}
	return ready
}

// skipAhead moves to when something next can happen, if anything can.
func (w *world) skipAhead() bool {
	if len(w.clients.later) > 0 && w.chance(0.5) {
		w.nextStart()
		return true
	}
	var next core.Instant
	for _, at := range append(w.broker.times(), w.agenda.Timer, w.agenda.Outbox, w.agenda.Letter) {
		if at != 0 && (next == 0 || at < next) {
			next = at
		}
	}
	w.now = max(w.now, next)
	return next != 0 || len(w.clients.later) > 0
}
