package simulate

import (
	"errors"
	"math/rand/v2"
	"slices"
	"time"

	"github.com/sagarun/sagarun/internal/batch"
	"github.com/sagarun/sagarun/internal/core"
	"github.com/sagarun/sagarun/internal/store"
	"github.com/sagarun/sagarun/internal/wire"
)

// node is one process of the engine. Committing, publishing, hearing of a
// confirmation and acknowledging are separate moves, and it can crash between any two.
type node struct {
	*world
	number    int
	db        *db
	processor *batch.Processor

	// Deliveries go from taken to committed, and are then acknowledged.
	taken, committed []wire.Delivery
	// Messages go from outgoing to published to confirmed, and are then committed.
	outgoing             []store.Outgoing
	published, confirmed []batch.Published
}

func (n *node) boot() {
	*n = node{world: n.world, number: n.number}
	n.db = &db{Conn: n.conn, node: n}
	n.processor = batch.New(batch.Config{
		DB: n.db, Library: &batch.Library{}, SizeLimit: core.DefaultSizeLimit,
		// No jump of the clock is to expire an event, which would rightly leave its saga waiting.
		KeepEvents: 1000 * 24 * time.Hour,
		Random:     rand.NewPCG(n.Uint64(), n.Uint64()),
	})
	if n.specs.byName["main"].StartOn != nil || !n.strikes(filesMissing) {
		n.processor.SetCatalog(batch.Catalog{Definitions: n.specs.all})
	}
}

func (n *node) crash() {
	n.log("node %d crashes", n.number)
	for stage, at := range map[string]int{
		"commit": len(n.taken), "acknowledge": len(n.committed), "publish": len(n.outgoing),
		"confirm": len(n.published), "clearing the outbox": len(n.confirmed),
	} {
		n.Seen["crash before "+stage] += min(at, 1)
	}
	for _, d := range slices.Concat(n.committed, n.taken) {
		n.broker.inbound = append(n.broker.inbound, parcel[wire.Delivery]{content: d})
	}
	n.boot()
}

func (n *node) moves(ready []func()) []func() {
	a := n.agenda
	if len(n.taken)+len(n.confirmed)+len(n.clients.asking) > 0 || n.due(a.Timer) || n.due(a.Outbox) || n.due(a.Letter) {
		ready = append(ready, n.work)
	}
	if len(n.outgoing) > 0 {
		ready = append(ready, n.publish)
	}
	if len(n.published) > 0 {
		ready = append(ready, func() { n.confirmed, n.published = append(n.confirmed, n.published...), nil })
	}
	if len(n.committed) > 0 {
		ready = append(ready, n.acknowledge)
	}
	return ready
}

func (w *world) due(at core.Instant) bool { return at != 0 && at <= w.now }

// work commits all that the node has. If that fails, it has it still.
func (n *node) work() {
	w := &batch.Work{
		Deliveries: n.taken, Published: n.confirmed, Requests: n.clients.asking,
		Letters: n.due(n.agenda.Letter), Claim: n.due(n.agenda.Outbox), Room: pick(n.dice, 1, 64, 64, 64),
	}
	if n.due(n.agenda.Timer) && n.chance(0.7) {
		w.Timers = n.now
	}
	if n.strikes(offline) {
		w.Room = 0
	}
	if len(n.outgoing) > 0 && n.chance(0.2) {
		w.Renew = []store.OutboxKey{n.outgoing[0].Key()}
	}
	if n.commit(w) {
		n.committed, n.taken, n.confirmed = append(n.committed, n.taken...), nil, nil
		n.answerClients()
	}
}

func (n *node) commit(w *batch.Work) bool {
	result, err := n.processor.Commit(n.ctx, w)
	if err != nil {
		if !errors.Is(err, errInjected) {
			n.fail(checkStore, "a commit failed: %v", err)
		}
		return false
	}
	n.outgoing = append(n.outgoing, result.Publish...)
	for _, d := range result.Damaged {
		n.fail(checkStore, "saga %s is damaged: %v", d.ID, d.Err)
	}
	for _, p := range result.Parked {
		n.fail(checkStore, "a sound message was parked: %s", p.Reason)
	}
	for _, t := range result.Transitions {
		for _, h := range t.History {
			n.Seen[h.Type]++
			n.log("node %d: %s %s %s %s %s %s %s", n.number, t.ID, h.Type, h.Step, h.Phase, h.MessageID, h.Outcome, h.Detail)
			if _, had := n.broker.accepted[h.MessageID]; h.Type == core.DidTimeOut && h.MessageID != "" && !had {
				n.fail(checkOutage, "step %s of saga %s timed out before the broker had its command", h.Step, t.ID)
			}
		}
	}
	return true
}

var errNoQueue = errors.New("the queue is missing")

func (n *node) publish() {
	p := batch.Published{Outgoing: n.outgoing[0]}
	if n.outgoing = n.outgoing[1:]; n.strikes(unpublished) {
		p.Err = pick(n.dice, wire.ErrOffline, errNoQueue)
	} else if n.accept(&p.Outgoing); n.strikes(unconfirmed) {
		p.Err = wire.ErrOffline
	}
	n.published = append(n.published, p)
}

func (n *node) acknowledge() {
	for _, d := range n.committed {
		if _, known := n.books.remoteLocks[d.Lock]; d.Lock != "" && !known {
			n.books.remoteLocks[d.Lock] = nil
		}
	}
	n.committed = nil
}
