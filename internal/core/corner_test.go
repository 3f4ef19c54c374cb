package core_test

import (
	"testing"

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
