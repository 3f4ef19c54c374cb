package faults

import (
	"slices"
	"syscall"
	"testing"
	"time"

	"github.com/sagarun/sagarun/internal/testenv"
)

func TestSagarunKilled(t *testing.T) {
	t.Parallel()
	r := newRun(t, setup{store: sqliteStore(t)})
	n := r.serve(r.store, r.broker)
	r.endure(sagasPerRun, slices.Repeat([]fault{{n.kill, n.start}}, pick(4, 20))...)
	r.pass()
}

func TestOneOfThreeNodesKilled(t *testing.T) {
	t.Parallel()
	r := newRun(t, setup{store: testenv.Postgres(t)})
	for range 3 {
		r.serve(r.store, r.broker)
	}
	var faults []fault
	for i := range pick(1, 9) {
		faults = append(faults, fault{r.nodes[i%3].kill, r.nodes[i%3].start})
	}
	// The last never comes back, so the others must take over what it had.
	r.endure(sagasPerRun, append(faults, fault{strike: r.nodes[1].kill})...)
	r.pass()
}

// A frozen node keeps its connections open, and wakes believing all that it knew.
func TestOneOfTwoNodesFrozen(t *testing.T) {
	t.Parallel()
	r := newRun(t, setup{store: testenv.Postgres(t)})
	n := r.serve(impatientStore(r.store), impatientBroker(r.broker))
	r.serve(r.store, r.broker)
	freeze := func() {
		n.alive.Store(false)
		must(t, n.cmd.Process.Signal(syscall.SIGSTOP))
	}
	thawAfter := func(wait func()) func() {
		return func() {
			wait()
			must(t, n.cmd.Process.Signal(syscall.SIGCONT))
			n.alive.Store(true)
		}
	}
	r.endure(sagasPerRun,
		fault{freeze, thawAfter(func() { r.awaitEnded(r.allowed.Load()) })},
		fault{freeze, thawAfter(func() { time.Sleep(time.Second) })})
	r.pass()
}

func TestPostgreSQLRestarted(t *testing.T) {
	t.Parallel()
	server := testenv.PrivatePostgres(t)
	r := newRun(t, setup{store: server.URL})
	a, b := r.serve(r.store, r.broker), r.serve(r.store, r.broker)
	restart := func() {
		a.awaitTrouble()
		b.awaitTrouble()
		server.Start()
	}
	r.endure(sagasPerRun, slices.Repeat([]fault{{server.Stop, restart}, {server.Kill, restart}}, pick(1, 3))...)
	r.pass()
}
