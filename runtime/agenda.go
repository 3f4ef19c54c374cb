package runtime

import (
	"context"
	"time"

	"github.com/sagarun/sagarun/internal/batch"
	"github.com/sagarun/sagarun/internal/core"
	"github.com/sagarun/sagarun/internal/store"
)

// agenda is what the loop knows of the work that waits in the store. Its times
// may be too early, which costs an empty batch, but are never too late.
type agenda struct {
	store.Agenda
	expires time.Time
	// offerAt is when to renew offers and subscriptions.
	offerAt time.Time
	// revisions are those of unfinished sagas that have been subscribed for.
	revisions map[string]bool
}

// pollEvery bounds how long a dead process's work goes unnoticed.
const pollEvery = time.Second

func (a *agenda) expire(stale, newSpecs bool) {
	if stale || newSpecs {
		a.expires = time.Time{}
	}
	if newSpecs {
		a.offerAt = time.Time{}
	}
}

// update takes in what a batch did and what it left.
func (a *agenda) update(w *batch.Work, r *batch.Result) {
	// Having taken the first of a kind, we no longer know what comes next.
	a.expire(w.Timers != 0 || w.Claim || w.Letters, false)
	for _, t := range []struct {
		known *core.Instant
		left  core.Instant
	}{{&a.Timer, r.Agenda.Timer}, {&a.Outbox, r.Agenda.Outbox}, {&a.Letter, r.Agenda.Letter}} {
		if t.left != 0 && (*t.known == 0 || t.left < *t.known) {
			*t.known = t.left
		}
	}
}

// consult reads the agenda again, if it is time to.
func (l *loop) consult(ctx context.Context) {
	a := &l.agenda
	if !reached(a.expires) {
		return
	}
	var read store.Agenda
	revisions := map[string]bool{}
	err := store.View(ctx, l.config.Store, func(tx *store.Tx) error {
		read = tx.Agenda()
		for _, c := range tx.Counts() {
			if !c.Status.Ended() {
				revisions[c.Revision] = true
			}
		}
		return nil
	})
	if err == nil {
		err = l.subscribe(ctx, revisions)
	}
	if err != nil {
		l.noteStore(err)
		return
	}
	l.clock.set(read.Now)
	a.Agenda, a.expires = read, time.Now().Add(pollEvery)
}

// subscribe has the broker deliver the events that any saga in the store may
// want, before a message of that saga can go out from here.
func (l *loop) subscribe(ctx context.Context, revisions map[string]bool) error {
	a := &l.agenda
	needed := reached(a.offerAt)
	for revision := range revisions {
		needed = needed || !a.revisions[revision]
	}
	if !needed {
		return nil
	}
	l.turn.Lock()
	needs, err := l.processor.Offer(ctx)
	l.turn.Unlock()
	if err != nil {
		return err
	}
	l.transport.Subscribe(needs)
	a.revisions, a.offerAt = revisions, time.Now().Add(batch.OfferEvery)
	return nil
}
