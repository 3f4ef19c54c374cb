package faults

import (
	"context"
	"fmt"
	"math/rand/v2"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"text/template"
	"time"

	"github.com/sagarun/sagarun/internal/rabbit"
	"github.com/sagarun/sagarun/internal/testenv"
)

var long = os.Getenv("SAGARUN_TEST_LONG") != ""

func pick(short, whenLong int) int {
	if long {
		return whenLong
	}
	return short
}

const starters = 16

var sagasPerRun, mostInFlight = pick(150, 10_000), pick(32, 256)

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// setup is where a run takes place.
type setup struct {
	store, broker string
	// Resend gives every step a timeout. Most runs have none, so that nothing can
	// hide the loss of a message.
	Resend bool
}

// run is one shop, one store, and the nodes that serve them.
type run struct {
	setup
	t     *testing.T
	Name  string
	specs string
	shop  *shop
	nodes []*node

	orders []order
	// accepted counts the starts that a node has acknowledged, and allowed holds
	// some back, so that the load lasts until the last fault.
	accepted, allowed atomic.Int64
	// inFlight notes how many sagas were under way at each fault.
	inFlight []int64
	began    time.Time
}

func sqliteStore(t *testing.T) string { return filepath.Join(t.TempDir(), "sagarun.db") }

func newRun(t *testing.T, s setup) *run {
	r := &run{setup: s, t: t, Name: testenv.Name(t, "faults"), specs: t.TempDir()}
	testenv.Binary(t, "cmd/sagarun")
	for _, file := range template.Must(template.ParseGlob("testdata/*.tmpl")).Templates() {
		var text strings.Builder
		must(t, file.Execute(&text, r))
		must(t, os.WriteFile(filepath.Join(r.specs, strings.TrimSuffix(file.Name(), ".tmpl")), []byte(text.String()), 0o600))
	}
	if s.broker == "" {
		r.broker = testenv.Broker(t)
		t.Cleanup(r.removeQueues)
	}
	r.shop = openShop(t, r.Name, r.broker)
	t.Cleanup(func() {
		for _, n := range r.nodes {
			if n.kill(); t.Failed() {
				t.Logf("the node at %s said:\n%s", n.address, n.complaints())
			}
		}
	})
	r.began = time.Now()
	return r
}

func (r *run) removeQueues() {
	var queues []string
	for who := range commandsOf {
		queues = append(queues, r.Name+"."+who)
	}
	for _, n := range r.nodes {
		queues = append(queues, rabbit.RepliesQueue(n.storeID()), rabbit.EventsQueue(n.storeID()))
	}
	testenv.CleanupQueues(r.t, r.broker, queues...)
	testenv.CleanupExchanges(r.t, r.broker, r.Name)
}

// fault is something that goes wrong.
type fault struct {
	// strike runs while a participant is held in the middle of a command.
	strike func()
	// mend, if set, runs while the load goes on.
	mend func()
}

// endure starts sagas steadily, and has the faults strike in turn, each at a
// random moment in its share of the run.
func (r *run) endure(sagas int, faults ...fault) {
	r.t.Helper()
	for _, n := range r.nodes {
		n.awaitReady()
	}
	ctx, cancel := context.WithCancel(r.t.Context())
	var load sync.WaitGroup
	defer load.Wait()
	defer cancel()
	r.startOrders(ctx, &load, sagas)

	share := int64(sagas / (len(faults) + 1))
	for i, f := range faults {
		from := int64(i) * share
		// Some must end between two faults, and more must be left to strike at.
		r.allowed.Store(from + share + share/2)
		r.awaitEnded(max(from+rand.Int64N(share), r.shop.ended.Load()+share/4))
		r.strike(ctx, f.strike, from+2*share)
		if f.mend != nil {
			f.mend()
		}
	}
	r.allowed.Store(int64(sagas))
	r.awaitEnded(int64(len(r.orders)))
	load.Wait()
}

func (r *run) strike(ctx context.Context, strike func(), allow int64) {
	r.t.Helper()
	var held atomic.Bool
	striking, release := context.WithCancel(ctx)
	defer release()
	trap := func() {
		held.Store(true)
		<-striking.Done()
	}
	r.shop.trap.Store(&trap)
	r.allowed.Store(allow) // so some command is yet to come
	testenv.Eventually(r.t, "a command to arrive", held.Load)
	r.inFlight = append(r.inFlight, max(1, r.accepted.Load()-r.shop.ended.Load()))
	strike()
}

// startOrders asks for each order until some node has acknowledged it, and never after.
func (r *run) startOrders(ctx context.Context, load *sync.WaitGroup, sagas int) {
	for n := range sagas {
		r.orders = append(r.orders, newOrder(n))
	}
	wait := func() bool {
		time.Sleep(10 * time.Millisecond)
		return ctx.Err() == nil
	}
	var next atomic.Int64
	for range starters {
		load.Go(func() {
			for n := next.Add(1); n <= int64(sagas); n = next.Add(1) {
				for n > min(r.allowed.Load(), r.shop.ended.Load()+int64(mostInFlight)) || !r.offer(newOrder(int(n-1))) {
					if !wait() {
						return
					}
				}
				r.accepted.Add(1)
			}
		})
	}
}

func (r *run) offer(o order) (accepted bool) {
	n := r.nodes[rand.IntN(len(r.nodes))]
	if !n.alive.Load() {
		return false
	}
	switch code := n.post(o); code {
	case http.StatusOK, http.StatusCreated:
		return true
	case 0, http.StatusServiceUnavailable:
		return false
	default:
		r.t.Errorf("starting %s gave status %d", o.ID, code)
		return true
	}
}

// awaitEnded waits for as long as sagas keep ending.
func (r *run) awaitEnded(want int64) {
	r.t.Helper()
	for seen, since := int64(-1), time.Now(); seen < want; time.Sleep(2 * time.Millisecond) {
		if ended := r.shop.ended.Load(); ended != seen {
			seen, since = ended, time.Now()
		} else if time.Since(since) > testenv.Patience {
			r.t.Fatalf("nothing moves, with %d sagas ended of %d accepted: %s", seen, r.accepted.Load(), r.audit())
		}
	}
}

// report prints the run's one line.
func (r *run) report(result fmt.Stringer) {
	line := fmt.Sprintf("%-44s %d sagas, %d faults with %v in flight: %s (%.0fs)",
		r.t.Name(), len(r.orders), len(r.inFlight), r.inFlight, result, time.Since(r.began).Seconds())
	if long {
		fmt.Println(line)
	} else {
		r.t.Log(line)
	}
}
