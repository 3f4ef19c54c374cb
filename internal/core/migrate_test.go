package core_test

import (
	"strings"
	"testing"
	"time"

	"github.com/sagarun/sagarun/internal/core"
	"github.com/sagarun/sagarun/internal/spectest"
	"github.com/sagarun/sagarun/internal/wire"
)

const threeSteps = `saga: s
steps:
  - {name: one, send: a.One, compensate: none}
  - {name: two, send: a.Two, compensate: none}
  - {name: three, send: a.Three, compensate: none}`

func migration(t *testing.T, text, old, edited string) core.Input {
	t.Helper()
	to := spectest.Saga(t, strings.Replace(text, old, edited, 1))
	return core.Input{Kind: core.Migrate, Revision: to.Revision, Target: to}
}

func TestMigrationNeedsThePastToFit(t *testing.T) {
	for _, c := range [][3]string{
		{"name: one", "name: uno", "added, removed or reordered"},
		{"steps:\n", "steps:\n  - {name: zero, sleep: 1s}\n", "added, removed or reordered"},
		{"a.Two", "b.Two", "would now send"},
		{"send: a.One", "notify: a.One", "was a send and is now a notify"},
		{"a.Two, compensate: none}\n  - {name: three, send: a.Three, compensate: none}", "a.Two, pivot: true}", "in relation to the pivot"},
		{"a.One,", `a.One, on_reply: {"*": {set: {x: 1}}},`, "would now have set data.x"},
		{"steps:", "locks: [k]\nsteps:", "other locks"},
		{"steps:", "input: {required: [id]}\nsteps:", "does not fit"},
	} {
		d := started(t, threeSteps)
		d.reply(wire.Success)
		d.refuses(migration(t, threeSteps, c[0], c[1]), core.ErrRefused, c[2])
	}
}

func TestMigrationChangesWhatIsToCome(t *testing.T) {
	d := started(t, threeSteps)
	d.reply(wire.Success)
	in := migration(t, strings.Replace(threeSteps, "a.Three", "b.Other", 1), "compensate: none", "compensate: {send: a.Undo}")
	d.give(in)
	if d.give(in).Changed {
		t.Error("a repeated migration changed something")
	}
	d.reply(wire.Success)
	d.reply(wire.Failure)
	d.is(core.Compensating, "One", "Two", "Other", "Undo")
}

func TestMigrationAddsACompensationOnlyAheadOfTheRollback(t *testing.T) {
	text := strings.Replace(threeSteps, "a.Two, compensate: none}", "a.Two, compensate: {send: a.UndoTwo}}\n  - {name: more, send: a.More, compensate: none}", 1)
	d := started(t, text)
	for _, outcome := range []string{wire.Success, wire.Success, wire.Success, wire.Failure} {
		d.reply(outcome)
	}
	d.refuses(migration(t, text, "a.More, compensate: none", "a.More, compensate: {send: a.Undo}"), core.ErrRefused, "would never run")
	d.give(migration(t, text, "a.One, compensate: none", "a.One, compensate: {send: a.Undo}"))
	d.reply(wire.Success)
	d.is(core.Compensating, "One", "Two", "More", "Three", "UndoTwo", "Undo")
}

func TestMigrationAddsAndRemovesTimeouts(t *testing.T) {
	d := started(t, threeSteps)
	add := migration(t, threeSteps, "a.One,", "a.One, timeout: 1m,")
	d.give(add)
	d.give(migration(t, threeSteps, "", ""))
	d.after(time.Hour)
	d.is(core.Running, "One")
	d.give(add)
	d.after(time.Minute)
	d.is(core.Compensated, "One")
}

func TestAKeptReplyIsAppliedAfterAMigration(t *testing.T) {
	const text = `saga: s
steps:
  - {name: pivot, pivot: true, send: a.Pivot, on_reply: {"*": {set: {id: "${reply.typo}"}}}}
output: ${data.id}`
	d := started(t, text)
	d.give(core.Input{Kind: core.Reply, ID: d.last().ID, Outcome: wire.Success, Body: []byte(`{"id":"x"}`)})
	d.give(migration(t, text, "typo", "id"))
	d.is(core.Stuck, "Pivot")
	d.give(core.Input{Kind: core.Retry})
	if d.is(core.Completed, "Pivot"); d.state.Output != "x" {
		t.Errorf("the output is %v", d.state.Output)
	}
}

func TestMigrationKeepsAChildsPivot(t *testing.T) {
	const text = "saga: s\nsteps:\n  - {name: c, call: child, compensate: none}\n---\nsaga: child\nsteps:\n  - {name: p, send: a.P, pivot: true}"
	started(t, text).refuses(migration(t, text, "pivot: true", "compensate: none"), core.ErrRefused, "with a pivot")
}

func TestMigrationMovesWhatIsDue(t *testing.T) {
	for name, text := range map[string]string{
		"timeout":      "steps: [{name: x, send: a.X, timeout: 1h, compensate: none}]",
		"compensation": "steps: [{name: x, compensate: {send: a.X, timeout: 1h}}, {name: y, fail: why}]",
		"wait":         "steps: [{name: x, wait: Paid, timeout: 1h}]",
		"sleep":        "steps: [{name: x, sleep: 1h}]",
		"deadline":     "deadline: 1h\nsteps: [{name: x, wait: Paid}]",
	} {
		for edited, want := range map[string]time.Duration{"7h": 7 * time.Hour, "1m": time.Minute} {
			d := started(t, "saga: s\n"+text)
			began := d.now
			d.after(30 * time.Minute)
			d.give(migration(t, "saga: s\n"+text, "1h", edited))
			if got := d.state.Due().Sub(began); got != want {
				t.Errorf("a %s changed to %s is due after %s", name, edited, got)
			}
		}
	}
}

func TestMigrationAddsAndRemovesADeadline(t *testing.T) {
	const text = "saga: s\nsteps: [{name: one, send: a.One, compensate: none}, {name: two, send: a.Two, pivot: true}]"
	add := migration(t, text, "steps:", "deadline: 1m\nsteps:")
	d := started(t, text)
	d.give(add)
	d.give(migration(t, text, "", ""))
	d.after(time.Hour)
	d.give(add)
	d.after(time.Second)
	d.is(core.Running, "One")
	d.after(time.Minute)
	d.is(core.Compensated, "One")

	d = started(t, text)
	d.reply(wire.Success)
	d.give(add)
	d.after(time.Hour)
	d.is(core.Running, "One", "Two")
}
