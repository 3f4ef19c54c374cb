package simulate

import (
	"bytes"
	"flag"
	"maps"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/sagarun/sagarun/adapters/sqlite"
	"github.com/sagarun/sagarun/internal/core"
)

var (
	seeds = flag.Uint64("seeds", usualSeeds(), "how many seeds to run")
	from  = flag.Uint64("from", 0, "the first seed")
	seed  = flag.Int64("seed", -1, "run only this seed, and print its sagas and all that happens")
)

func usualSeeds() uint64 {
	if os.Getenv("SAGARUN_TEST_LONG") == "1" {
		return 20_000
	}
	return 3000
}

func newSimulator(t *testing.T) *Simulator {
	t.Helper()
	db, err := sqlite.Open(t.Context(), filepath.Join(t.TempDir(), "sagarun.db"))
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = db.Close() })
	return &Simulator{DB: db}
}

func TestSeeds(t *testing.T) {
	if *seed >= 0 {
		s := newSimulator(t)
		s.Trace = t.Output()
		if err := s.Run(t.Context(), uint64(*seed)); err != nil {
			t.Fatal(err)
		}
		return
	}
	var next atomic.Uint64
	var workers sync.WaitGroup
	simulators := make([]*Simulator, runtime.GOMAXPROCS(0))
	for i := range simulators {
		s := newSimulator(t)
		simulators[i] = s
		workers.Go(func() {
			for first := next.Add(SeedsPerSpec) - SeedsPerSpec; first < *seeds; first = next.Add(SeedsPerSpec) - SeedsPerSpec {
				for n := *from + first; n < *from+min(first+SeedsPerSpec, *seeds) && !t.Failed(); n++ {
					if err := s.Run(t.Context(), n); err != nil {
						t.Errorf("seed %d: %v\nsee it again with: go test ./internal/simulate -run Seeds -seed %d", n, err, n)
					}
				}
			}
		})
	}
	if workers.Wait(); !t.Failed() && *seeds >= 1000 {
		checkCoverage(t, simulators)
	}
}

// checkCoverage keeps the runs from passing because nothing happened in them.
func checkCoverage(t *testing.T, simulators []*Simulator) {
	seen := map[string]int{}
	for _, s := range simulators {
		for what, n := range s.Seen {
			seen[what] += n
		}
	}
	wanted := []string{
		"saga completed", "saga compensated",
		"crash before commit", "crash before acknowledge", "crash before publish", "crash before confirm", "crash before clearing the outbox",
		core.DidBlock, core.DidGrant, core.DidSkip, core.DidResend, core.DidHold, core.DidNotify, core.DidPublish, core.DidUnlock,
		core.DidLateReply, core.DidTimeOut, core.DidBackOff, core.DidSet, core.DidWake, core.DidEvent, core.DidSignal, core.DidCall,
		core.DidUndoChild, core.DidFail, core.DidCancel, core.DidStick, core.DidWarn, core.DidAbort, core.DidRetry, core.DidResolve,
	}
	for _, f := range faults {
		wanted = append(wanted, string(f.fault))
	}
	for _, what := range wanted {
		if seen[what] == 0 {
			t.Errorf("no run had %q", what)
		}
	}
	for _, what := range slices.Sorted(maps.Keys(seen)) {
		t.Logf("%8d %s", seen[what], what)
	}
}

func TestASeedAlwaysGivesTheSameRun(t *testing.T) {
	var traces [2]bytes.Buffer
	for i, order := range [][]uint64{{3, 14, 25, 36}, {36, 25, 14, 3}} {
		s, bySeed := newSimulator(t), map[uint64]*bytes.Buffer{}
		for _, n := range order {
			bySeed[n] = &bytes.Buffer{}
			s.Trace = bySeed[n]
			if err := s.Run(t.Context(), n); err != nil {
				t.Fatal(err)
			}
		}
		for _, n := range slices.Sorted(maps.Keys(bySeed)) {
			traces[i].Write(bySeed[n].Bytes())
		}
	}
	if !bytes.Equal(traces[0].Bytes(), traces[1].Bytes()) {
		t.Error("the traces differ")
	}
}
