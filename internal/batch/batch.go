// Package batch is the engine's transaction: it takes whatever inputs are
// ready, has the core decide each, and commits the states, their history and
// their outgoing messages together.
//
// It has no goroutine, timer or broker. The runtime calls it in a loop, and
// publishes and acknowledges only after it returns; the fault simulator calls
// it in just the same way, with crashes in between.
package batch

import (
	"context"
	"errors"
	"math/rand/v2"
	"time"

	"github.com/sagarun/sagarun/internal/core"
	"github.com/sagarun/sagarun/internal/model"
	"github.com/sagarun/sagarun/internal/store"
	"github.com/sagarun/sagarun/internal/wire"
)

// Lease is how long a message belongs to the process that is publishing it,
// unless that renews it. A dead process's messages are taken over after this.
const Lease = 3 * time.Second

// Most bounds the letters, and the timers, of one batch.
const Most = 512

// Work is what one batch is to do.
type Work struct {
	Requests   []*Request
	Deliveries []wire.Delivery
	Published  []Published
	// Renew lists messages that this process is still publishing.
	Renew []store.OutboxKey

	Letters bool
	// Timers, unless zero, fires those due by then. Every reply that had reached
	// the broker by that time must be in this batch or an earlier one.
	Timers core.Instant
	// Room is how many messages the caller can publish; others stay in the outbox.
	Room int
	// Claim fills any room left with messages that nobody is publishing.
	Claim bool
}

// Published is the end of one try to publish a message.
type Published struct {
	store.Outgoing
	Err error
}

// Result is what a committed batch leaves its caller to do and to know.
type Result struct {
	Now         core.Instant
	Publish     []store.Outgoing
	Transitions []Transition
	Parked      []Parked
	Damaged     []Damage
	// Ignored lists the types of events that no definition listens for.
	Ignored []string

	// Agenda holds the earliest times at which this batch left work.
	Agenda store.Agenda
	// MoreTimers is set if timers due by Work.Timers may remain.
	MoreTimers bool
}

// Transition is one committed decision.
type Transition struct {
	ID, Name, Revision, Nonce string
	ParentID                  string
	Key, Root                 int64
	Created, At               core.Instant
	From, To                  core.Status // From is empty for a start
	History                   []core.Happening
}

// Parked is a message that a batch set aside.
type Parked struct {
	Delivery wire.Delivery
	Reason   string
}

// Damage is a saga that a batch could not load or decide.
type Damage struct {
	ID  string
	Err error
}

// Config holds a Processor's settings.
type Config struct {
	DB      store.DB
	Library *Library
	// SizeLimit bounds inputs, messages and data, in bytes.
	SizeLimit int
	// KeepEvents is how long an event can wait for the step that wants it.
	KeepEvents time.Duration
	// Random is the source of nonces.
	Random rand.Source
}

// Processor commits batches, one at a time.
type Processor struct {
	Config
	cache   cache
	lastKey int64
	catalog Catalog
	// stored holds the revisions known to be in the store.
	stored map[string]bool
}

// New returns a Processor with an empty catalog.
func New(c Config) *Processor { return &Processor{Config: c, stored: map[string]bool{}} }

// batch is one try at committing some Work.
type batch struct {
	*Processor
	tx     *store.Tx
	work   *Work
	result Result
	// careful makes loading check what it otherwise takes on trust.
	careful  bool
	poisoned map[int64]error

	sagas map[int64]*saga
	order []*saga
	byID  map[string]int64

	revisions []*model.Definition // stored by this batch
	posts     []store.Outgoing
	changes   []store.OutboxChange
	gone      map[store.OutboxKey]bool
	listening []*listener

	eventOnItsWay map[*saga]bool
}

// tries bounds how often a batch is run again after losing a race.
const tries = 20

// Commit does the work in one transaction. If it fails, nothing has been
// acknowledged or published, and the same work may be given again.
func (p *Processor) Commit(ctx context.Context, w *Work) (*Result, error) {
	poisoned := map[int64]error{}
	for races := 0; ; {
		b := &batch{
			Processor: p, work: w, careful: races > 1, poisoned: poisoned,
			sagas: map[int64]*saga{}, gone: map[store.OutboxKey]bool{}, eventOnItsWay: map[*saga]bool{},
		}
		err := store.Update(ctx, p.DB, b.run)
		if err == nil {
			b.committed()
			return &b.result, nil
		}
		// The core changes states in place, so those of a failed batch are spoilt.
		for key := range b.sagas {
			p.cache.drop(key)
		}
		if fault, ok := errors.AsType[*panicked](err); ok && poisoned[fault.key] == nil {
			poisoned[fault.key] = fault
		} else if races++; !errors.Is(err, store.ErrRetry) || races == tries {
			return nil, err
		}
	}
}

func (b *batch) run(tx *store.Tx) error {
	b.tx, b.result.Now = tx, tx.Now()
	w := b.work

	var letters []store.Letter
	if w.Letters || w.Timers != 0 {
		letters = tx.Letters(Most)
	}
	var due []int64
	if len(letters) == Most {
		// A letter may be the event that a timer is about to give up on.
		b.result.Agenda.Letter, b.result.MoreTimers = tx.Now(), w.Timers != 0
	} else if w.Timers != 0 {
		due = tx.Due(b.timersUntil(), Most)
		b.result.MoreTimers = len(due) == Most
	}
	arrivals := b.readArrivals()
	b.load(arrivals, letters, due)

	return b.guard(func() {
		for i := range w.Published {
			b.published(&w.Published[i])
		}
		for i := range letters {
			b.deliverLetter(&letters[i])
		}
		for i := range arrivals {
			b.arrive(&arrivals[i])
		}
		for _, r := range w.Requests {
			b.serve(r)
		}
		for _, key := range due {
			b.fireTimers(key)
		}
		b.saveSagas()
		b.saveOutbox()
	})
}

func (b *batch) committed() {
	for _, def := range b.revisions {
		b.stored[def.Revision] = true
	}
	for _, s := range b.order {
		if s.damage != nil || s.row.Status.Ended() {
			b.cache.drop(s.row.Key)
		} else {
			b.cache.put(s)
		}
	}
}

// sooner keeps the earlier of two times, where zero is never.
func sooner(at *core.Instant, other core.Instant) {
	if *at == 0 || (other != 0 && other < *at) {
		*at = other
	}
}
