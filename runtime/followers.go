package runtime

import (
	"context"
	"maps"
	"slices"
	"sync"
	"time"

	"github.com/sagarun/sagarun/internal/batch"
	"github.com/sagarun/sagarun/internal/store"
)

// followers are the callers of Follow. They hear of this engine's commits at
// once, and of other processes' from one lookout that reads the store for all.
type followers struct {
	db store.DB

	mu   sync.Mutex
	byID map[string][]*follower
	// underway holds sagas that this engine has lately started and not seen
	// settle. It spares the Wait that follows a Start a read of the store.
	underway map[string]Status
	// The lookout runs while there are followers. lookNow hurries it.
	lookNow chan struct{}
	dismiss context.CancelFunc
}

const (
	mostUnderway = 4096
	// lookEvery bounds how long another machine's progress goes unseen.
	lookEvery = 250 * time.Millisecond
)

type follower struct {
	// news carries a status that has been stored, or "" for "look again".
	news chan Status
	// eager is set if every transition is wanted, and not only the last.
	eager bool
	// version is the saga's when the lookout last saw it.
	version int64
}

// add also returns the saga's status, if it is known to be under way.
func (fs *followers) add(id string, eager bool) (*follower, Status) {
	fs.mu.Lock()
	defer fs.mu.Unlock()
	if len(fs.byID) == 0 {
		var ctx context.Context
		ctx, fs.dismiss = context.WithCancel(context.Background())
		fs.byID, fs.lookNow = map[string][]*follower{}, make(chan struct{}, 1)
		go fs.lookOut(ctx, fs.lookNow)
	}
	f := &follower{news: make(chan Status, 1), eager: eager}
	fs.byID[id] = append(fs.byID[id], f)
	return f, fs.underway[id]
}

func (fs *followers) remove(id string, f *follower) {
	fs.mu.Lock()
	defer fs.mu.Unlock()
	// The lookout may be reading the old list.
	fs.byID[id] = slices.DeleteFunc(slices.Clone(fs.byID[id]), func(other *follower) bool { return other == f })
	if len(fs.byID[id]) == 0 {
		delete(fs.byID, id)
	}
	if len(fs.byID) == 0 {
		fs.dismiss()
	}
}

// wake passes on what this engine has committed.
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

// suspect is for when another process may have written.
func (fs *followers) suspect() {
	fs.mu.Lock()
	defer fs.mu.Unlock()
	clear(fs.underway)
	select {
	case fs.lookNow <- struct{}{}:
	default:
	}
}

func (fs *followers) lookOut(ctx context.Context, now <-chan struct{}) {
	tick := time.NewTicker(lookEvery)
	defer tick.Stop()
	for {
		select {
		case <-ctx.Done():
			return
		case <-tick.C:
		case <-now:
		}
		fs.look(ctx)
	}
}

func (fs *followers) look(ctx context.Context) {
	fs.mu.Lock()
	byID := maps.Clone(fs.byID) // one who comes later must not hear of an earlier status
	fs.mu.Unlock()
	var progress map[string]store.Progress
	err := store.View(context.WithoutCancel(ctx), fs.db, func(tx *store.Tx) error {
		progress = tx.Progress(slices.Collect(maps.Keys(byID)))
		return nil
	})
	fs.mu.Lock()
	defer fs.mu.Unlock()
	for id, same := range byID {
		p, found := progress[id]
		for _, f := range same {
			switch {
			case err != nil || !found:
				f.tell("") // its own read will say what is wrong
			case settled(Status(p.Status)) || (f.eager && f.version != p.Version):
				f.version = p.Version
				f.tell(Status(p.Status))
			}
		}
	}
}

func (f *follower) tell(status Status) {
	select {
	case f.news <- status:
	default: // it is about to look anyway
	}
}
