package core_test

import (
	"errors"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/sagarun/sagarun/internal/core"
	"github.com/sagarun/sagarun/internal/model"
	"github.com/sagarun/sagarun/internal/spectest"
	"github.com/sagarun/sagarun/internal/wire"
)

// driver gives one saga the inputs that a script cannot.
type driver struct {
	*testing.T
	def   *model.Definition
	state *core.State
	now   core.Instant
	sent  []core.Outgoing
}

func newDriver(t *testing.T, text string) *driver {
	t.Helper()
	return &driver{T: t, def: spectest.Saga(t, text), state: &core.State{}, now: 1}
}

func started(t *testing.T, text string) *driver {
	t.Helper()
	d := newDriver(t, text)
	d.give(startInput())
	return d
}

func startInput() core.Input {
	return core.Input{Kind: core.Start, SagaID: "id", Nonce: core.NewNonce(1, 2)}
}

func (d *driver) give(in core.Input) *core.Effects {
	d.Helper()
	fx, err := core.Decide(d.def, d.state, &in, d.now)
	if err != nil {
		d.Fatalf("%s: %v", in.Kind, err)
	}
	if in.Kind == core.Migrate {
		d.def = in.Target
	}
	d.sent = append(d.sent, fx.Send...)
	return fx
}

// refuses also checks that the input left no trace.
func (d *driver) refuses(in core.Input, kind error, why string) {
	d.Helper()
	before := d.state.Encode()
	if _, err := core.Decide(d.def, d.state, &in, d.now); !errors.Is(err, kind) || !strings.Contains(err.Error(), why) {
		d.Fatalf("%s gave the error %v; want %v with %q", in.Kind, err, kind, why)
	}
	sameBytes(d.T, "the state after a refusal", d.state.Encode(), before)
}

func (d *driver) last() *wire.Message { return d.sent[len(d.sent)-1].Message }

func (d *driver) reply(outcome string) *core.Effects {
	d.Helper()
	return d.give(core.Input{Kind: core.Reply, ID: d.last().ID, Outcome: outcome})
}

func (d *driver) after(wait time.Duration, unsent ...int) *core.Effects {
	d.Helper()
	d.now = d.now.Add(wait)
	return d.give(core.Input{Kind: core.Timer, Unsent: unsent})
}

// is checks the status, and the types of all the messages so far.
func (d *driver) is(status core.Status, types ...string) {
	d.Helper()
	var got []string
	for _, o := range d.sent {
		got = append(got, o.Message.Type)
	}
	if d.state.Status != status || !slices.Equal(got, types) {
		d.Fatalf("the saga is %s (%s) after %q; want %s after %q", d.state.Status, d.state.Reason(), got, status, types)
	}
}
