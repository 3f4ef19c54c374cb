package model

import "slices"

// Events names every event of the choreography once, in order of first mention.
func (c *Choreography) Events() []string {
	mentioned := []string{c.StartsWith}
	for _, r := range c.Reactions {
		mentioned = slices.Concat(mentioned, r.After, r.Emits)
	}
	var events []string
	for _, name := range slices.Concat(mentioned, c.CompletedOn, c.CompensatedOn) {
		if !slices.Contains(events, name) {
			events = append(events, name)
		}
	}
	return events
}
