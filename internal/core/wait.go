package core

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/sagarun/sagarun/internal/duration"
	"github.com/sagarun/sagarun/internal/model"
	"github.com/sagarun/sagarun/internal/value"
)

// maxEarly bounds the signals that a saga keeps for waits it has not reached.
const maxEarly = 100

func (t *turn) beginWait(f *frame) error {
	match := map[string]any{}
	if f.step.Match != nil {
		v, _, err := snapshot(f.step.Match, f, t.s.sizeLimit())
		if err != nil {
			return fmt.Errorf("match: %w", err)
		}
		var ok bool
		if match, ok = v.(map[string]any); !ok {
			return fmt.Errorf("match: %w", errNotAnObject)
		}
	}
	name := f.step.Event.Name
	for i, early := range t.s.Early {
		if early.Type == name && early.fits(match) {
			t.s.Early = slices.Delete(t.s.Early, i, i+1)
			t.record(Happening{Type: DidEvent, Step: f.path, Name: name, Detail: "it came early"})
			t.work(f)
			t.satisfy(f, early.completed(match))
			return nil
		}
	}
	t.work(f).Match = match
	t.armWait(f)
	t.out.Await = append(t.out.Await, Await{Path: f.path, Event: name, Match: match})
	t.record(Happening{Type: DidAwait, Step: f.path, Name: name, Body: value.Encode(match)})
	return nil
}

func (t *turn) armWait(f *frame) {
	if f.step.Duration > 0 {
		t.arm(f.path, t.now.Add(f.step.Duration))
	}
}

// fits compares an event with a wait's match. A signal is addressed to its
// saga already, so it need not repeat the fields; but it may not contradict them.
func (a Answer) fits(match map[string]any) bool {
	fields, _ := a.Body.(map[string]any)
	for key, want := range match {
		got, given := fields[key]
		if (given && !value.Equal(got, want)) || (!given && a.Strict) {
			return false
		}
	}
	return true
}

func (t *turn) event(in *Input) error {
	body, err := in.body()
	if err != nil {
		return err
	}
	event := Answer{Type: in.Type, Body: body, Strict: in.Kind == Event}
	var waits []*frame
	if in.Path != "" {
		waits = t.openWaits(in.Type, []string{in.Path})
	} else {
		waits = t.openWaits(in.Type, sortedPaths(t.s.index.busy))
	}
	found := slices.IndexFunc(waits, func(f *frame) bool { return event.fits(f.node().Match) })

	h := Happening{Type: DidEvent, Name: in.Type, MessageID: in.ID}
	if in.Kind == Signal {
		h.Type = DidSignal
		if found >= 0 {
			event = event.completed(waits[found].node().Match)
		}
		if err := t.checkSignal(event, waits, found); err != nil {
			return err
		}
	}
	switch {
	case found >= 0:
		h.Step = waits[found].path
		t.record(h)
		t.satisfy(waits[found], event)
	case in.Path == "" && !t.s.Rolling && !t.s.Status.Ended() && len(t.s.Early) < maxEarly:
		h.Detail = "kept until a step waits for it"
		t.record(h)
		t.s.Early = append(t.s.Early, event)
	}
	return nil
}

// completed fills in the matched fields that a signal left out.
func (a Answer) completed(match map[string]any) Answer {
	if fields, ok := a.Body.(map[string]any); ok {
		whole := map[string]any{}
		maps.Copy(whole, match)
		maps.Copy(whole, fields)
		a.Body = whole
	}
	return a
}

func (t *turn) openWaits(event string, paths []string) []*frame {
	var waits []*frame
	for _, path := range paths {
		if n := t.s.Nodes[path]; n != nil && n.Match != nil && n.Kept == nil {
			if f := frameAt(t.def, t.s, path); f.step.Event.Name == event {
				waits = append(waits, f)
			}
		}
	}
	return waits
}

// checkSignal refuses what would otherwise fail the saga or be lost on it.
func (t *turn) checkSignal(event Answer, waits []*frame, found int) error {
	s := t.s
	awaited, ahead := t.waitsFor(event.Type)
	switch {
	case !slices.Contains(awaited, event.Type):
		return refuse(ErrInvalid, "%s never waits for %q; it waits for: %s", t.def.Name, event.Type, orNothing(awaited))
	case s.Status.Ended():
		return errDone(s)
	case s.Rolling:
		return refuse(ErrRefused, "saga %s is rolling back, and waits for no event", s.ID)
	case found >= 0:
		if _, err := readEvent(waits[found], event); err != nil {
			return refuse(ErrInvalid, "%v", err)
		}
		return nil
	case !ahead && len(waits) > 0:
		return refuse(ErrRefused, "step %s waits for %s with %s, and this one differs",
			waits[0].path, event.Type, value.Encode(waits[0].node().Match))
	case !ahead:
		return refuse(ErrRefused, "saga %s is past every step that waits for %s", s.ID, event.Type)
	case len(s.Early) >= maxEarly:
		return refuse(ErrRefused, "saga %s already keeps %d signals that no step has taken, which is the limit", s.ID, maxEarly)
	}
	if err := t.def.Events[event.Type].Schema.Validate(event.Body); err != nil {
		return refuse(ErrInvalid, "the event breaks its schema: %v", err)
	}
	return nil
}

// waitsFor lists the events that the definition waits for, and says whether a
// wait for this one may be still to come.
func (t *turn) waitsFor(event string) (all []string, ahead bool) {
	for _, step := range t.def.Steps {
		if step.Kind == model.Wait {
			all = append(all, step.Event.Name)
			ahead = ahead || (step.Event.Name == event && t.mayReach(step))
		}
	}
	slices.Sort(all)
	return slices.Compact(all), ahead
}

// mayReach is false once a step has begun, or a block around it is over. A step
// in a loop has no node under its bare name, and so goes by that loop.
func (t *turn) mayReach(step *model.Step) bool {
	for block := step.Parent; block.Parent != nil; block = block.Parent {
		if n := t.s.Nodes[block.Name]; n != nil && (n.Status == Completed || n.Status == Skipped) {
			return false
		}
	}
	return t.s.Nodes[step.Name] == nil
}

func orNothing(names []string) string {
	if len(names) == 0 {
		return "nothing"
	}
	return strings.Join(names, ", ")
}

func readEvent(f *frame, event Answer) (*update, error) {
	if err := f.step.Event.Schema.Validate(event.Body); err != nil {
		return nil, fmt.Errorf("the event breaks its schema: %w", err)
	}
	u, err := prepare(f, f.step.Set, withVar{f, "event", event.Body})
	if err != nil {
		return nil, fmt.Errorf("set: %w", err)
	}
	return u, nil
}

func (t *turn) satisfy(f *frame, event Answer) {
	u, err := readEvent(f, event)
	if err != nil {
		t.edit(f.path).Kept = &event
		t.fault(f, err)
		return
	}
	t.store(u)
	t.complete(f)
}

func (t *turn) waitTimedOut(f *frame) {
	name, timeout := f.step.Event.Name, duration.Format(f.step.Duration)
	t.record(Happening{Type: DidTimeOut, Step: f.path, Name: name, Detail: timeout})
	t.failWait(f, fmt.Sprintf("no %s within %s", name, timeout))
}

// failWait leaves a wait after the pivot open, so that its event still counts.
func (t *turn) failWait(f *frame, why string) {
	if f.step.Zone == model.AfterPivot {
		t.stick(f.path, why)
		return
	}
	t.rest(f, Failed)
	t.rollBack(blame(f.path, why))
}
