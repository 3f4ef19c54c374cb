package check

import (
	"fmt"
	"maps"
	"math/big"
	"slices"
	"strings"

	"github.com/sagarun/sagarun/internal/model"
	"github.com/sagarun/sagarun/internal/source"
)

// web is a choreography indexed by event. Reactions are known by their number.
type web struct {
	*model.Choreography
	emitters, listeners map[string][]int
}

func (c *checker) choreography(ch *model.Choreography) {
	w := web{ch, map[string][]int{ch.StartsWith: nil}, map[string][]int{}}
	for i, r := range ch.Reactions {
		for _, event := range r.Emits {
			w.emitters[event] = append(w.emitters[event], i)
		}
		for _, event := range r.After {
			w.listeners[event] = append(w.listeners[event], i)
		}
	}
	for _, name := range ch.Events() {
		c.correlate(ch, c.def.Events[name])
	}
	if c.checkEmitted(w) {
		c.checkReachable(w)
	}
	if cycle, at := w.serviceCycle(); cycle != nil {
		c.report(source.Note, at, "service-cycle", fmt.Sprintf("these services depend on each other's events: %.500s", strings.Join(cycle, " -> ")),
			"this works, but none of them can be changed alone; an orchestrated saga has no such cycle")
	}
}

// correlate names the event in its findings, since one expression serves them all.
func (c *checker) correlate(ch *model.Choreography, event *model.Event) {
	before := len(c.findings)
	c.template(ch.Correlate, c.bind(place{reach: always}, "event", eventForm(event)))
	for i := before; i < len(c.findings); i++ {
		c.findings[i].Message = "for " + event.Name + ", " + c.findings[i].Message
	}
}

// checkEmitted reports whether every event that a service awaits has a source.
func (c *checker) checkEmitted(w web) bool {
	sound := true
	for _, r := range w.Reactions {
		for _, event := range r.After {
			if _, emitted := w.emitters[event]; !emitted {
				sound = false
				c.report(source.Error, r.Pos, "unemitted-event",
					fmt.Sprintf("%s waits for %q, which nobody emits%s", r.Service, event, c.didYouMean(event, maps.Keys(w.emitters))),
					"correct the name, or add it to the emits of the reaction that publishes it")
			}
		}
	}
	return sound
}

func (c *checker) checkReachable(w web) {
	seen, clashes := w.reach()
	for _, i := range clashes {
		r := w.Reactions[i]
		c.report(source.Warning, r.Pos, "unreachable-reaction",
			fmt.Sprintf("%s waits for all of %.300s, but no run has them together", r.Service, strings.Join(r.After, ", ")),
			"a reaction emits only one of its events; to act on either, write a reaction for each")
	}
	for _, event := range slices.Concat(w.CompletedOn, w.CompensatedOn) {
		if _, emitted := w.emitters[event]; !emitted {
			c.report(source.Error, w.EndingPos[event], "unreachable-ending",
				fmt.Sprintf("no run can end on %q, which nobody emits%s", event, c.didYouMean(event, maps.Keys(w.emitters))),
				"correct the name, or add it to the emits of the reaction that publishes it")
		} else if seen[event] == nil {
			r := w.Reactions[w.emitters[event][0]]
			c.report(source.Error, w.EndingPos[event], "unreachable-ending",
				fmt.Sprintf("no run can end on %q: %s (line %d) would emit it, but never sees all that it waits for", event, r.Service, r.Pos.Line),
				"follow the reaction's after back to "+w.StartsWith+", and mend the link that is missing")
		}
	}
}

// maxChoices bounds the alternatives that are told apart.
const maxChoices = 4096

// history is what every run that has an event has in common: the alternatives
// that its services took, and those that they therefore did not.
type history struct{ taken, excluded big.Int }

// reach finds the events that some run has, and the reactions that wait for
// events which exclude each other.
func (w web) reach() (seen map[string]*history, clashes []int) {
	// In a loop of events a service can act twice, and so emit both alternatives.
	order, exclusive := w.sorted()
	seen = map[string]*history{w.StartsWith: {}}
	choices := 0
	for _, i := range order {
		r, past := w.Reactions[i], &history{}
		if slices.ContainsFunc(r.After, func(event string) bool { return seen[event] == nil }) {
			continue
		}
		for _, event := range r.After {
			past.taken.Or(&past.taken, &seen[event].taken)
			past.excluded.Or(&past.excluded, &seen[event].excluded)
		}
		if new(big.Int).And(&past.taken, &past.excluded).Sign() != 0 {
			clashes = append(clashes, i)
			continue
		}
		for j, event := range r.Emits {
			h := &history{}
			h.taken.Set(&past.taken)
			h.excluded.Set(&past.excluded)
			if exclusive && len(r.Emits) > 1 && choices+len(r.Emits) <= maxChoices {
				for k := range r.Emits {
					h.excluded.SetBit(&h.excluded, choices+k, 1)
				}
				h.taken.SetBit(&h.taken, choices+j, 1)
				h.excluded.SetBit(&h.excluded, choices+j, 0)
			}
			if other := seen[event]; other != nil {
				h.taken.And(&h.taken, &other.taken)
				h.excluded.And(&h.excluded, &other.excluded)
			}
			seen[event] = h
		}
		choices += len(r.Emits)
	}
	return seen, clashes
}

// sorted puts each reaction after all the emitters of its events. If there is
// no such order, it lists those that can act, each after at least one.
func (w web) sorted() (order []int, acyclic bool) {
	if order = w.ordered(true); len(order) == len(w.Reactions) {
		return order, true
	}
	return w.ordered(false), false
}

func (w web) ordered(afterAll bool) (order []int) {
	emitted, ready := map[string]int{}, make([]int, len(w.Reactions))
	emit := func(event string) {
		needed := 1
		if afterAll {
			if needed = len(w.emitters[event]); event == w.StartsWith {
				needed++
			}
		}
		if emitted[event]++; emitted[event] != needed {
			return
		}
		for _, i := range w.listeners[event] {
			if ready[i]++; ready[i] == len(w.Reactions[i].After) {
				order = append(order, i)
			}
		}
	}
	emit(w.StartsWith)
	for next := 0; next < len(order); next++ { //nolint:intrange // the list grows meanwhile
		for _, event := range w.Reactions[order[next]].Emits {
			emit(event)
		}
	}
	return order
}

// serviceCycle returns one ring of services that each react to the one before,
// and the reaction that closes it.
func (w web) serviceCycle() (cycle []string, at source.Pos) {
	emits := map[string][]string{}
	for _, r := range w.Reactions {
		emits[r.Service] = append(emits[r.Service], r.Emits...)
	}
	var path []string
	depth, done := map[string]int{}, map[string]bool{}
	var visit func(service string)
	visit = func(service string) {
		path = append(path, service)
		depth[service] = len(path)
		for _, event := range slices.Compact(slices.Sorted(slices.Values(emits[service]))) {
			for _, i := range w.listeners[event] {
				switch r := w.Reactions[i]; {
				case cycle != nil:
					return
				case r.Service == service || done[r.Service]:
				case depth[r.Service] > 0:
					cycle, at = append(slices.Clone(path[depth[r.Service]-1:]), r.Service), r.Pos
				default:
					visit(r.Service)
				}
			}
		}
		path, done[service] = path[:len(path)-1], true
	}
	for _, r := range w.Reactions {
		if cycle == nil && !done[r.Service] {
			visit(r.Service)
		}
	}
	return cycle, at
}
