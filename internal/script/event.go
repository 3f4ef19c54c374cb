package script

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/sagarun/sagarun/internal/core"
	"github.com/sagarun/sagarun/internal/model"
	"github.com/sagarun/sagarun/internal/sample"
	"github.com/sagarun/sagarun/internal/value"
)

// keepEvents is the engine's default for how long an early event is kept.
const keepEvents = time.Hour

// event is one that was delivered, with the sagas that it has satisfied.
type event struct {
	name string
	body any
	at   core.Instant
	used []int
}

// Wait is a step that awaits an event.
type Wait struct {
	Saga  int
	Path  string
	Step  *model.Step
	Match map[string]any
}

// Waits lists the steps that await an event, in order of saga and path.
func (w *World) Waits() []Wait {
	var waits []Wait
	for i, s := range w.Sagas {
		from := len(waits)
		for path, n := range s.State.Nodes {
			if n.Match != nil && n.Kept == nil {
				waits = append(waits, Wait{i, path, s.Def.Steps[core.StepName(path)], n.Match})
			}
		}
		slices.SortFunc(waits[from:], func(a, b Wait) int {
			return cmp.Or(cmp.Compare(len(a.Path), len(b.Path)), cmp.Compare(a.Path, b.Path))
		})
	}
	return waits
}

// Matching returns an event's body with the fields that the wait asks for.
func (t Wait) Matching(body any) any {
	fields, _ := body.(map[string]any)
	if len(t.Match) == 0 {
		return body
	}
	whole := map[string]any{}
	maps.Copy(whole, fields)
	maps.Copy(whole, t.Match)
	return whole
}

// Deliver gives the family an event. Without a body, it is one that the first
// step now waiting for it will take.
func (w *World) Deliver(name string, given *model.Given) error {
	declared := findEvent(w.Sagas[0].Def, name)
	e := event{name: name, at: w.Now}
	waits := slices.DeleteFunc(w.Waits(), func(t Wait) bool { return t.Step.Event.Name != name })
	var first Wait
	if len(waits) > 0 {
		first, declared = waits[0], waits[0].Step.Event
	}
	if given != nil {
		e.body = given.Value
	} else {
		e.body = first.Matching(sample.Of(declared.Schema))
	}
	if err := declared.Schema.Validate(e.body); err != nil {
		return fmt.Errorf("it breaks the schema of %s: %w", name, err)
	}
	if w.Sagas[0].Def.Choreography != nil {
		return w.give(0, &core.Input{Kind: core.Event, Type: name, Body: value.Encode(e.body)})
	}
	for _, t := range waits {
		w.offer(&e, t.Saga, core.Await{Path: t.Path, Event: name, Match: t.Match})
	}
	w.events = append(w.events, e)
	w.settle()
	return nil
}

func findEvent(def *model.Definition, name string) *model.Event {
	found := def.Events[name]
	for _, child := range slices.Sorted(maps.Keys(def.Children)) {
		if found == nil {
			found = findEvent(def.Children[child], name)
		}
	}
	return found
}

func (w *World) await(saga int, a core.Await) {
	for i := range w.events {
		if e := &w.events[i]; w.Now.Sub(e.at) <= keepEvents && w.offer(e, saga, a) {
			return
		}
	}
}

// offer ends a wait with an event, if it matches and the saga has not had it.
func (w *World) offer(e *event, saga int, a core.Await) bool {
	if e.name != a.Event || slices.Contains(e.used, saga) {
		return false
	}
	fields, _ := e.body.(map[string]any)
	for key, want := range a.Match {
		if got, ok := fields[key]; !ok || !value.Equal(got, want) {
			return false
		}
	}
	e.used = append(slices.Clip(e.used), saga)
	w.mail(saga, core.Input{Kind: core.Event, Path: a.Path, Type: e.name, Body: value.Encode(e.body)})
	return true
}
