package model

import "slices"

// Events names every event of the choreography once, in order of first mention.
func (c *Choreography) Events() []string {
	mentioned := []string{c.StartsWith}
	for _, r := range c.Reactions {
		mentioned = append(append(mentioned, r.After...), r.Emits...)
	}
	var events []string
	seen := map[string]bool{}
	for _, name := range slices.Concat(mentioned, c.CompletedOn, c.CompensatedOn) {
		if !seen[name] {
			events, seen[name] = append(events, name), true
		}
	}
	return events
}
