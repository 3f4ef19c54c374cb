package bench

import (
	"context"
	"errors"
	"math"
	"slices"
	"sync"
	"time"

	"golang.org/x/sync/errgroup"
)

// oneSaga runs a saga from its start to its end.
type oneSaga func(ctx context.Context) error

type contender struct {
	name         string
	saga         oneSaga // nil if it does not take part
	loaded, lone samples
}

// samples are the latencies of sagas, and how many were kept in flight.
type samples struct {
	took     []time.Duration
	inFlight int
}

func (s *samples) add(more samples) { s.took, s.inFlight = append(s.took, more.took...), more.inFlight }

// rate follows from Little's law. Sagas end in waves, so counting those that end
// within a span would depend on where its edges fell.
func (s *samples) rate() float64 {
	var busy time.Duration
	for _, took := range s.took {
		busy += took
	}
	if busy == 0 {
		return 0
	}
	return math.Round(float64(s.inFlight) * float64(len(s.took)) / busy.Seconds())
}

// latency returns the 50th and the 99th percentile, in milliseconds.
func (s *samples) latency() (p50, p99 float64) {
	if len(s.took) == 0 {
		return 0, 0
	}
	slices.Sort(s.took)
	at := func(percent int) float64 {
		return float64(s.took[(len(s.took)-1)*percent/100].Microseconds()) / 1000
	}
	return at(50), at(99)
}

// patience is how long after its turn a saga may still end.
const patience = time.Minute

var errStalled = errors.New("a saga has not ended a minute after its turn; is the broker short of memory or disk?")

// measure keeps inFlight sagas going, and times those that start within a span.
// The load is full before that span, and stays so until they have all ended.
func measure(ctx context.Context, saga oneSaga, inFlight int, span time.Duration) (samples, error) {
	from := time.Now().Add(span / 8)
	until := from.Add(span)
	ctx, cancel := context.WithDeadlineCause(ctx, until.Add(patience), errStalled)
	defer cancel()

	var mu sync.Mutex
	s, timing := samples{inFlight: inFlight}, inFlight
	group, groupCtx := errgroup.WithContext(ctx)
	for range inFlight {
		group.Go(func() error {
			for began, timed, finished := time.Now(), false, false; ; {
				if err := saga(groupCtx); err != nil {
					return err
				}
				ended := time.Now()
				mu.Lock()
				if began.After(from) && !finished {
					s.took, timed = append(s.took, ended.Sub(began)), true
				}
				if timed && !finished && ended.After(until) {
					finished, timing = true, timing-1
				}
				over := timing == 0
				mu.Unlock()
				if began = ended; over {
					return nil
				}
			}
		})
	}
	if err := group.Wait(); err != nil && ctx.Err() == nil {
		return s, err
	}
	return s, context.Cause(ctx)
}
