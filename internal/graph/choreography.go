package graph

import (
	"strings"

	"github.com/sagarun/sagarun/internal/model"
)

func choreographyChart(def *model.Definition) *chart {
	flow, c := def.Choreography, &chart{title: oneLine(def.Name)}
	start := c.ending(roleStart)
	events := map[string]*node{}
	for _, name := range flow.Events() {
		events[name] = c.add(node{role: roleEvent, lines: []string{oneLine(name)}, name: name})
	}
	c.link(start, events[flow.StartsWith], wayForward, "")

	for i, r := range flow.Reactions {
		service := c.add(node{role: roleStep, lines: reactionLines(r), reaction: &flow.Reactions[i]})
		for _, name := range r.After {
			c.link(events[name], service, wayForward, "")
		}
		for _, name := range r.Emits {
			c.link(service, events[name], wayForward, "")
		}
	}

	end := func(r role, w way, names []string) {
		if len(names) == 0 {
			return
		}
		n := c.ending(r)
		for _, name := range names {
			c.link(events[name], n, w, "")
		}
	}
	end(roleCompleted, wayForward, flow.CompletedOn)
	end(roleCompensated, wayUndo, flow.CompensatedOn)
	return c
}

func reactionLines(r model.Reaction) []string {
	var notes []string
	switch {
	case len(r.After) == 2:
		notes = append(notes, "after both")
	case len(r.After) > 2:
		notes = append(notes, "after all")
	}
	if len(r.Emits) > 1 {
		notes = append(notes, "emits one")
	}
	if notes == nil {
		return cleaned([]string{r.Service})
	}
	return cleaned([]string{r.Service, strings.Join(notes, ", ")})
}
