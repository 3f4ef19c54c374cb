package batchfile

import (
	"errors"
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/sagarun/sagarun/runtime"
)

const (
	// lull is how long no line may finish before the batch says why.
	lull = 2 * time.Second
	// noteEvery keeps a long hold-up from filling the screen.
	noteEvery = 30 * time.Second
)

func (r *run) pause(d time.Duration) bool {
	select {
	case <-time.After(d):
		return true
	case <-r.ctx.Done():
		return false
	}
}

func (r *run) note(text string) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if time.Since(r.noted) > noteEvery {
		r.noted = time.Now()
		r.Note(text)
	}
}

// explainLulls tells what the oldest saga in flight is waiting for.
func (r *run) explainLulls() {
	for before := 0; r.pause(lull); {
		var id string
		r.mu.Lock()
		if r.finished == before && len(r.flying) > 0 {
			id = r.flying[slices.Min(slices.Collect(maps.Keys(r.flying)))]
		}
		before = r.finished
		r.mu.Unlock()
		if id == "" {
			continue
		}
		if saga, err := r.Service.Get(r.ctx, id); err == nil && len(saga.WaitingFor) > 0 {
			r.note(fmt.Sprintf("%s is waiting for %s", id, saga.WaitingFor[0].Detail))
		}
	}
}

// patiently repeats a call for as long as the service is overloaded.
func patiently[T any](r *run, call func() (T, error)) (T, error) {
	for {
		v, err := call()
		if !errors.Is(err, runtime.ErrOverloaded) {
			return v, err
		}
		if r.note("held up, and trying again: " + err.Error()); !r.pause(time.Second) {
			return v, r.ctx.Err()
		}
	}
}
