package core_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/sagarun/sagarun/internal/core"
	"github.com/sagarun/sagarun/internal/wire"
)

const oneStep = `saga: s
steps:
  - name: one
    send: a.One
    with: {amount: 100.00, id: 3544790567247868103}
    headers: {tenant: "t-${saga.id}"}
    timeout: 10s
    retry: {attempts: 3}
    compensate: {send: a.Undo}`

func TestMessageIDs(t *testing.T) {
	d := started(t, oneStep)
	first := d.last()
	if string(first.Body) != `{"amount":100.00,"id":3544790567247868103}` || first.Headers["tenant"] != "t-id" {
		t.Errorf("sent %s with %v", first.Body, first.Headers)
	}
	if key, ok := core.MessageKey(first.ID); !ok || key != 1 {
		t.Errorf("the id %s leads to saga %d", first.ID, key)
	}
	if d.after(10 * time.Second); d.last().ID != first.ID {
		t.Error("a resend changed the id")
	}
	d.reply(wire.Retry)
	d.after(2 * time.Second)
	second := d.last()
	d.after(10 * time.Second)
	d.is(core.Compensating, "One", "One", "One", "Undo")
	if undo := d.last(); second.ID == first.ID || undo.Undoes != second.ID || undo.Phase != wire.Compensation {
		t.Errorf("the tries are %s and %s, and the %s undoes %s", first.ID, second.ID, undo.Phase, undo.Undoes)
	}

	other, start := newDriver(t, oneStep), startInput()
	start.Nonce = core.NewNonce(1, 3)
	if other.give(start); other.last().ID == first.ID {
		t.Error("a reused saga id repeated a message id")
	}
}

func TestUnusableReplies(t *testing.T) {
	d := started(t, oneStep)
	id := d.last().ID
	d.refuses(core.Input{Kind: core.Reply, ID: id[:32] + "x", Outcome: wire.Success}, core.ErrInvalid, "names no command")
	d.refuses(core.Input{Kind: core.Reply, ID: id}, core.ErrInvalid, "has no outcome")
	d.refuses(core.Input{Kind: core.Reply, ID: id, Outcome: "ok"}, core.ErrInvalid, `the outcome "ok"`)
	d.refuses(core.Input{Kind: core.Reply, ID: id, Outcome: wire.Success, Body: []byte("{")}, core.ErrInvalid, "not usable JSON")
	d.refuses(core.Input{Kind: core.Resolve, Outcome: wire.Retry}, core.ErrInvalid, "success or failure")
	d.refuses(core.Input{Kind: core.Resolve, Outcome: wire.Success, Path: "two"}, core.ErrRefused, "awaits: one")
	d.refuses(startInput(), core.ErrRefused, "has started already")
	d.reply(wire.Success)
	for _, kind := range []core.InputKind{core.Abort, core.Retry, core.Resolve} {
		d.refuses(core.Input{Kind: kind, Outcome: wire.Success}, core.ErrRefused, "has ended")
	}
}

func TestAnUnsentCommandDoesNotTimeOut(t *testing.T) {
	d := started(t, oneStep)
	for range 5 {
		d.after(time.Hour, 1)
	}
	d.give(core.Input{Kind: core.Sent, ID: d.last().ID})
	d.after(9 * time.Second)
	d.is(core.Running, "One")
	d.after(time.Second)
	d.is(core.Running, "One", "One")
}

func TestACommandGivenUpOnIsWithdrawn(t *testing.T) {
	d := started(t, oneStep)
	if fx := d.give(core.Input{Kind: core.Abort}); !slices.Equal(fx.Withdraw, []int{1}) {
		t.Errorf("withdrew %v", fx.Withdraw)
	}
}

func TestASagaEndsOnlyOnceTheBrokerHasItsMessages(t *testing.T) {
	const text = "saga: s\nsteps:\n  - {name: tell, notify: a.Tell, compensate: {notify: a.Untell}}"
	d := started(t, text)
	d.is(core.Running, "Tell")
	d.give(core.Input{Kind: core.Sent, ID: d.last().ID})
	d.is(core.Completed, "Tell")

	d = started(t, text)
	d.give(core.Input{Kind: core.Abort})
	d.is(core.Compensating, "Tell") // the undo must not overtake it
	d.give(core.Input{Kind: core.Sent, ID: d.last().ID})
	d.is(core.Compensating, "Tell", "Untell")
	d.give(core.Input{Kind: core.Resolve, Outcome: wire.Failure, Path: "tell"})
	if d.is(core.Compensated, "Tell", "Untell"); len(d.state.Warnings) != 1 {
		t.Errorf("withdrawing a message gave the warnings %q", d.state.Warnings)
	}
}

func TestEventuateLocksAreReleasedOnceAtEitherEnding(t *testing.T) {
	for outcome, ending := range map[string]core.Status{wire.Success: core.Completed, wire.Failure: core.Compensated} {
		d := started(t, "saga: s\nsteps:\n  - {name: one, send: tram.One, compensate: none}\n  - {name: two, send: tram.Two, compensate: none}")
		locking := core.Input{Kind: core.Reply, ID: d.last().ID, Outcome: wire.Success, Lock: "Order/1"}
		d.give(locking)
		d.give(core.Input{Kind: core.Reply, ID: d.last().ID, Outcome: outcome, Lock: "Order/1"})
		unlock := d.last()
		if unlock.Kind != wire.Unlock || unlock.Resource != "Order/1" || unlock.Channel != "tram" || d.state.Status.Ended() {
			t.Fatalf("the saga is %s after %+v", d.state.Status, unlock)
		}
		d.give(core.Input{Kind: core.Sent, ID: unlock.ID})
		d.give(locking)
		d.is(ending, "One", "Two", "")
	}
}

func TestASagaWaitingForLocksSendsNothing(t *testing.T) {
	const text = "saga: s\nlocks: [k]\nsteps:\n  - {name: head, compensate: {send: a.Undo}}\n  - {name: one, send: a.One, compensate: none}"
	start := startInput()
	start.Blocked = true
	for abort, want := range map[bool]core.Status{false: core.Running, true: core.Compensating} {
		d := newDriver(t, text)
		if d.give(start); abort {
			d.give(core.Input{Kind: core.Abort})
		}
		d.is(core.Waiting)
		d.give(core.Input{Kind: core.Grant})
		d.give(core.Input{Kind: core.Grant})
		d.is(want, map[bool]string{false: "One", true: "Undo"}[abort])
		if !d.reply(wire.Success).Unlock {
			t.Error("the locks were kept")
		}
	}
}

func TestSignals(t *testing.T) {
	const text = `saga: s
steps:
  - {name: one, send: a.One, compensate: none}
  - {name: hear, wait: Counted, match: {id: 1}, set: {n: "${event.n}"}}
  - {name: two, send: a.Two, compensate: none}`
	signal := func(name, body string) core.Input {
		return core.Input{Kind: core.Signal, Type: name, Body: []byte(body)}
	}
	d := started(t, text)
	d.refuses(signal("Paid", `{}`), core.ErrInvalid, "it waits for: Counted")
	d.reply(wire.Success)
	d.refuses(signal("Counted", `{"n":"x"}`), core.ErrInvalid, "breaks its schema")
	d.refuses(signal("Counted", `{"n":1,"id":2}`), core.ErrRefused, "this one differs")
	d.give(signal("Counted", `{"n":1}`))
	d.refuses(signal("Counted", `{"n":1}`), core.ErrRefused, "is past every step")
	d.is(core.Running, "One", "Two")

	early := started(t, text)
	early.give(signal("Counted", `{"n":5}`))
	early.reply(wire.Success)
	if early.is(core.Running, "One", "Two"); fmt.Sprint(early.state.Data[""]["n"]) != "5" {
		t.Errorf("the data is %v", early.state.Data)
	}
}

func TestLimits(t *testing.T) {
	for why, c := range map[string]struct {
		step, input string
		limit       int
	}{
		"the limit is 10000": {`for_each: "${input.l}", steps: [{name: in, set: {x: 1}}]`, `{"l":[` + strings.Repeat("0,", 10_000) + `0]}`, 0},
		"data would be 102":  {`set: {x: "${input.s}"}`, `{"s":"` + strings.Repeat("x", 100) + `"}`, 50},
		"108 bytes long":     {`notify: a.Tell, with: "${input}"`, `{"s":"` + strings.Repeat("x", 100) + `"}`, 50},
	} {
		d, start := newDriver(t, "saga: s\nsteps:\n  - {name: one, "+c.step+"}"), startInput()
		start.Body, start.SizeLimit = []byte(c.input), c.limit
		if d.give(start); d.state.Status != core.Compensated || !strings.Contains(d.state.Reason(), why) {
			t.Errorf("the saga is %s because %q; want %q", d.state.Status, d.state.Reason(), why)
		}
	}
}

func TestDamagedStatesAreRefused(t *testing.T) {
	d := started(t, oneStep)
	whole := string(d.state.Encode())
	for _, piece := range []string{
		"", "{}", whole[:len(whole)/2], string(d.state.EncodeChanges()),
		strings.Replace(whole, `"status":"running"`, `"status":"fine"`, 1),
		strings.Replace(whole, `"nodes":{`, `"nodes":{"x":null,`, 1),
	} {
		if err := new(core.State).Apply([]byte(piece)); err == nil {
			t.Errorf("took %q", piece)
		}
	}
}
