package runtime

import (
	"context"
	"slices"
	"sync"
	"time"

	"github.com/sagarun/sagarun/internal/batch"
	"github.com/sagarun/sagarun/internal/store"
)

// Wait returns once a saga has ended or is stuck, whichever process moves it.
func (e *Engine) Wait(ctx context.Context, id string) (Status, error) {
	return e.Follow(ctx, id, nil)
}

// Follow is Wait, but first calls each with the saga's history so far, and then
// with every further event as it is stored.
func (e *Engine) Follow(ctx context.Context, id string, each func(Event)) (Status, error) {
	f, underway := e.followers.add(id, each != nil)
	defer e.followers.remove(id, f)
	poll := time.NewTimer(followEvery)
	defer poll.Stop()
	var reader historyReader
	status := underway
	for look := each != nil || underway == ""; ; look = true {
		for caughtUp := !look; !caughtUp; {
			var err error
			if status, caughtUp, err = e.catchUp(ctx, id, &reader, each); err != nil {
				return "", err
			}
		}
		if settled(status) {
			return status, nil
		}
		poll.Reset(followEvery)
		select {
		case news := <-f.news:
			if each == nil && settled(news) {
				return news, nil
			}
		case <-poll.C:
		case <-ctx.Done():
			return status, ctx.Err()
		}
	}
}

// followEvery bounds how long another machine's progress goes unseen.
const followEvery = 250 * time.Millisecond

func settled(s Status) bool { return s.Ended() || s == Stuck }

// catchUp calls each outside the transaction, so that a slow caller holds up nothing.
func (e *Engine) catchUp(ctx context.Context, id string, r *historyReader, each func(Event)) (status Status, caughtUp bool, err error) {
	const page = 200
	var events []Event
	err = e.view(ctx, func(tx *store.Tx) error {
		row, found := tx.Find(id)
		if !found {
			return batch.NoSaga(id)
		}
		status, caughtUp = Status(row.Status), true
		if before := r.version; each != nil && before < row.Version {
			events = r.next(tx, row.Key, page)
			caughtUp = r.version >= row.Version || r.version == before
		}
		return nil
	})
	if err != nil {
		return "", false, err
	}
	for _, event := range events {
		each(event)
	}
	return status, caughtUp, nil
}

// followers are the callers of Follow, by the id of their saga.
type followers struct {
	mu   sync.Mutex
	byID map[string][]*follower
	// underway holds sagas that this engine has lately started and not seen
	// settle. It spares the Wait that follows a Start a read of the store.
	underway map[string]Status
}

const mostUnderway = 4096

type follower struct {
	// news carries a status that has been stored, or "" for "look again".
	news chan Status
	// eager is set if every transition is wanted, and not only the last.
	eager bool
}

func (fs *followers) add(id string, eager bool) (*follower, Status) {
	fs.mu.Lock()
	defer fs.mu.Unlock()
	if fs.byID == nil {
		fs.byID = map[string][]*follower{}
	}
	f := &follower{news: make(chan Status, 1), eager: eager}
	fs.byID[id] = append(fs.byID[id], f)
	return f, fs.underway[id]
}

func (fs *followers) remove(id string, f *follower) {
	fs.mu.Lock()
	defer fs.mu.Unlock()
	fs.byID[id] = slices.DeleteFunc(fs.byID[id], func(other *follower) bool { return other == f })
	if len(fs.byID[id]) == 0 {
		delete(fs.byID, id)
	}
}

func (fs *followers) wake(transitions []batch.Transition) {
	fs.mu.Lock()
	defer fs.mu.Unlock()
	if fs.underway == nil || len(fs.underway) > mostUnderway {
		fs.underway = map[string]Status{}
	}
	for i := range transitions {
		if t := &transitions[i]; settled(Status(t.To)) {
			delete(fs.underway, t.ID)
		} else if t.From == "" {
			fs.underway[t.ID] = Status(t.To)
		}
	}
	// A saga may be stuck and freed again within one batch: its last word counts.
	told := map[*follower]bool{}
	for i := len(transitions) - 1; i >= 0 && len(fs.byID) > 0; i-- {
		status := Status(transitions[i].To)
		for _, f := range fs.byID[transitions[i].ID] {
			if !told[f] && (f.eager || settled(status)) {
				f.tell(status)
			}
			told[f] = true
		}
	}
}

func (fs *followers) wakeAll() {
	fs.mu.Lock()
	defer fs.mu.Unlock()
	clear(fs.underway)
	for _, same := range fs.byID {
		for _, f := range same {
			f.tell("")
		}
	}
}

func (f *follower) tell(status Status) {
	select {
	case f.news <- status:
	default: // it is about to look anyway
	}
}
