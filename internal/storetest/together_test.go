package storetest

import (
	"fmt"
	"math/rand/v2"
	"strconv"
	"sync"
	"testing"
	"time"

	"github.com/sagarun/sagarun/internal/batch"
	"github.com/sagarun/sagarun/internal/core"
	"github.com/sagarun/sagarun/internal/store"
	"github.com/sagarun/sagarun/internal/testenv"
	"github.com/sagarun/sagarun/internal/wire"
)

// crowd runs several nodes at once. Each is asked for every saga, and each
// reply and event is delivered twice, to whichever nodes come for it.
type crowd struct {
	t      *site
	sagas  int
	mu     sync.Mutex
	queue  []wire.Delivery
	ended  int
	starts int
	// commands holds the first copy of each, in order of sending.
	commands []*wire.Message
	seen     map[string]bool
}

func runCrowd(t *site, sagas int, files ...string) []*wire.Message {
	c := &crowd{t: t, sagas: sagas, seen: map[string]bool{}}
	nodes := []*node{t.node(files...), t.node(files...), t.node(files...)}
	var running sync.WaitGroup
	for _, n := range nodes {
		requests := n.starts(0, sagas)
		running.Go(func() { c.run(n, requests) })
	}
	running.Wait()
	t.equal([]int{c.starts, c.ended}, []int{sagas, sagas})
	nodes[0].read(func(tx *store.Tx) {
		t.equal(tx.Query(`SELECT id FROM sagas WHERE status <> 'completed' OR version <> (SELECT count(*) FROM history WHERE saga = key)`), []store.Row(nil))
		t.equal([]any{len(tx.Locks("", 1)), tx.CountParked()}, []any{0, int64(0)})
	})
	t.equal(len(nodes[0].statuses()), 1)
	return c.commands
}

func (c *crowd) run(n *node, requests []*batch.Request) {
	var sent []store.Outgoing
	for began := time.Now(); time.Since(began) < testenv.Patience; {
		some := min(len(requests), rand.IntN(5))
		w := batch.Work{Requests: requests[:some], Published: answered(sent).Published, Letters: true, Claim: true, Room: room}
		requests = requests[some:]
		var done bool
		if w.Deliveries, done = c.take(); done {
			return
		}
		result, err := n.Commit(c.t.Context(), &w)
		if err != nil {
			c.t.Error(err)
			return
		}
		sent = result.Publish
		c.note(&w, result)
	}
}

func (c *crowd) take() (some []wire.Delivery, done bool) {
	c.mu.Lock()
	defer c.mu.Unlock()
	rand.Shuffle(len(c.queue), func(i, j int) { c.queue[i], c.queue[j] = c.queue[j], c.queue[i] })
	n := min(len(c.queue), 20)
	some, c.queue = c.queue[:n:n], c.queue[n:]
	return some, c.ended >= c.sagas
}

func (c *crowd) note(w *batch.Work, result *batch.Result) {
	c.mu.Lock()
	defer c.mu.Unlock()
	for _, r := range w.Requests {
		if c.t.equal(r.Err, nil); r.Changed {
			c.starts++
		}
	}
	for _, t := range result.Transitions {
		if t.From != t.To && t.To == core.Completed && t.ParentID == "" {
			c.ended++
		}
	}
	for _, o := range result.Publish {
		m := o.Message
		d := wire.Delivery{CorrelationID: m.ID, Outcome: wire.Success}
		if m.Kind == wire.Event {
			d = wire.Delivery{Event: true, ID: m.ID, Exchange: m.Exchange, RoutingKey: m.RoutingKey, Body: m.Body}
		}
		if c.queue = append(c.queue, d, d); !c.seen[m.ID] {
			c.seen[m.ID], c.commands = true, append(c.commands, m)
		}
	}
}

func TestSeveralNodesDoEachThingOnce(t *testing.T) {
	const family = `
version: 1
saga: family
participants: {p: {channel: p}}
events: {Ping: {}}
steps:
  - name: together
    parallel:
      - {name: a, send: p.A, compensate: none}
      - {name: b, send: p.B, compensate: none}
      - {name: child, call: member, with: {n: '${input.n}'}}
      - {name: ping, publish: Ping, with: {n: '${input.n}'}, compensate: none}
  - {name: hear, wait: Ping, match: {n: '${input.n}'}}
  - {name: last, send: p.Last, compensate: none}
`
	onEach(t, func(t *site) {
		const sagas = 40
		counts := map[string]int{}
		for _, m := range runCrowd(t, sagas, family, saga("member", "", "C")) {
			counts[m.Type]++
		}
		t.equal(counts, map[string]int{"A": sagas, "B": sagas, "C": sagas, "Ping": sagas, "Last": sagas})
	})
}

func TestLocksHoldAcrossNodes(t *testing.T) {
	const locks = `locks: ['a/${int(input.n) % 3}', 'b/${int(input.n) % 4}']`
	onEach(t, func(t *site) {
		// A saga cannot end before Leave is answered, so from Enter to Leave it must be alone.
		inside := map[string]string{}
		commands := runCrowd(t, 36, saga("order", locks, "Enter", "Leave"))
		for _, m := range commands {
			n, err := strconv.Atoi(m.SagaID[len("s-"):])
			t.must(err)
			for _, lock := range []string{fmt.Sprint("a/", n%3), fmt.Sprint("b/", n%4)} {
				if m.Type == "Leave" {
					delete(inside, lock)
				} else if other := inside[lock]; other != "" {
					t.Errorf("%s and %s both hold %s", other, m.SagaID, lock)
				} else {
					inside[lock] = m.SagaID
				}
			}
		}
		t.equal(len(commands), 72)
	})
}

// Each pair would miss the other, and leave a saga waiting for ever, if the second
// ran while the first had yet to commit.
func TestOverlappingTransactionsMissNoWakeUp(t *testing.T) {
	lock, body := []string{"k"}, map[string]any{"n": "1"}
	onEach(t, func(t *site) {
		a, b := t.open(), t.open()
		overlap := func(first, second func(*store.Tx)) {
			done := make(chan error, 1)
			a.write(func(tx *store.Tx) {
				first(tx)
				tx.Query(`SELECT 1`)
				go func() { done <- b.try(second) }()
				time.Sleep(300 * time.Millisecond) // its chance to get ahead
			})
			t.must(<-done)
		}
		b.write(func(tx *store.Tx) { tx.Hold(lock, 1) })
		overlap(func(tx *store.Tx) {
			t.equal(found(tx.Rival(lock, 2, true)), true)
			tx.Queue(lock, 2)
		}, func(tx *store.Tx) { t.equal(tx.Release(1), []int64{2}) })

		overlap(func(tx *store.Tx) {
			t.equal(found(tx.Await(store.Wait{Saga: 2}, "paid", body, 0)), false)
		}, func(tx *store.Tx) {
			t.equal(tx.Keep(&store.Event{Topic: "paid", Body: []byte("{}")}, body), []store.Wait{{Saga: 2}})
		})
	})
}
