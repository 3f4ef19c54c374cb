package core_test

import (
	"strings"
	"testing"
	"time"

	"github.com/sagarun/sagarun/internal/core"
	"github.com/sagarun/sagarun/internal/wire"
)

func TestBlocksAtTheHeadCountAsDoneWithoutTheLocks(t *testing.T) {
	const (
		first  = `{name: first, compensate: {send: a.Undo}}`
		second = `{name: second, compensate: {send: a.Undo}}`
		work   = `{name: work, send: a.Work, compensate: none}`
	)
	for name, steps := range map[string]string{
		"loop":     `{name: block, for_each: "${[1, 2]}", steps: [` + first + `]}, ` + work,
		"parallel": `{name: block, parallel: [` + first + `, ` + second + `]}, ` + work,
		"sequence": `{name: block, steps: [` + first + `]}, ` + second + `, ` + work,
		"midway":   `{name: outer, steps: [` + first + `, {name: inner, steps: [` + second + `, ` + work + `]}]}`,
	} {
		t.Run(name, func(t *testing.T) {
			waiting := func() *driver {
				d, start := newDriver(t, "saga: s\nlocks: [k]\nsteps: ["+steps+"]"), startInput()
				start.Blocked = true
				d.give(start)
				d.is(core.Waiting)
				return d
			}
			d := waiting()
			d.give(core.Input{Kind: core.Grant})
			d.is(core.Running, "Work")
			d.reply(wire.Success)
			d.is(core.Completed, "Work")

			d = waiting()
			d.give(core.Input{Kind: core.Abort})
			d.is(core.Waiting)
			d.give(core.Input{Kind: core.Grant})
			d.reply(wire.Success)
			d.reply(wire.Success)
			d.is(core.Compensated, "Undo", "Undo")
		})
	}
}

func TestASignalThatNoWaitCanTakeIsRefused(t *testing.T) {
	const wait = `steps: [{name: hear, wait: Paid}]`
	signal := core.Input{Kind: core.Signal, Type: "Paid"}
	for block, taken := range map[string]int{`for_each: "${[1, 2]}"`: 2, `when: "${has(input.x)}"`: 0} {
		d := started(t, "saga: s\nsteps: [{name: block, "+block+", "+wait+"}, {name: nap, sleep: 1h}]")
		for range taken {
			d.give(signal)
		}
		d.refuses(signal, core.ErrRefused, "is past every step")
	}
}

func TestNoPivotIsSentAfterTheDeadline(t *testing.T) {
	const pivot = `{name: pay, pivot: true, send: a.Pay}`
	d := started(t, "saga: s\ndeadline: 1m\nsteps: [{name: hold, send: a.Hold, compensate: {send: a.Undo}}, "+pivot+"]")
	d.now = d.now.Add(time.Hour)
	d.reply(wire.Success)
	if d.is(core.Compensating, "Hold", "Undo"); d.state.Reason() != "the deadline passed" {
		t.Errorf("the reason is %q", d.state.Reason())
	}

	d, start := newDriver(t, "saga: s\ndeadline: 1m\nlocks: [k]\nsteps: ["+pivot+"]"), startInput()
	start.Blocked = true
	d.give(start)
	d.now = d.now.Add(time.Minute)
	d.give(core.Input{Kind: core.Grant})
	d.is(core.Compensated)
}

func TestResolvingAsFailedDoesNotBypassACompensationsWhen(t *testing.T) {
	d := started(t, `saga: s
steps:
  - {name: one, compensate: {send: a.Refund, when: "${input.paid}"}}
  - {name: two, fail: "no"}`)
	d.is(core.Stuck)
	d.give(core.Input{Kind: core.Resolve, Outcome: wire.Failure})
	d.after(time.Minute)
	d.is(core.Stuck)
	d.give(core.Input{Kind: core.Resolve, Outcome: wire.Success})
	d.is(core.Compensated)
}

func TestALoopStopsOnceItHasCollectedTooMuch(t *testing.T) {
	for _, reload := range []bool{false, true} {
		d, start := newDriver(t, `saga: s
steps:
  - name: loop
    for_each: ${lists.range(10)}
    steps: [{name: work, send: a.Work, compensate: none}]
    collect: {all: "${input}"}`), startInput()
		start.SizeLimit, start.Body = 100, []byte(`"`+strings.Repeat("x", 38)+`"`)
		d.give(start)
		for range 3 {
			d.reply(wire.Success)
			if reload {
				// Twice, as a node may be stored again.
				if err := d.state.Apply(d.state.Encode(), d.state.EncodeChanges()); err != nil {
					t.Fatal(err)
				}
			}
		}
		if d.is(core.Compensated, "Work", "Work", "Work"); !strings.Contains(d.state.Reason(), "the limit is 100") {
			t.Errorf("the reason is %q", d.state.Reason())
		}
	}
}
