package sandbox

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/sagarun/sagarun/internal/core"
	"github.com/sagarun/sagarun/internal/expr"
	"github.com/sagarun/sagarun/internal/model"
	"github.com/sagarun/sagarun/internal/sample"
	"github.com/sagarun/sagarun/internal/suggest"
	"github.com/sagarun/sagarun/internal/value"
	"github.com/sagarun/sagarun/internal/wire"
	"github.com/sagarun/sagarun/spec"
)

// answer returns what comes back for a message: a reply, or the event itself.
func (t *Transport) answer(m *wire.Message) (wire.Delivery, bool) {
	if m.Kind == wire.Event {
		return wire.Delivery{Event: true, ID: m.ID, Type: m.Type, Exchange: m.Exchange, RoutingKey: m.RoutingKey, Body: m.Body}, true
	}
	if m.Kind != wire.Command {
		return wire.Delivery{}, false
	}
	reply := wire.Delivery{CorrelationID: m.ID, Outcome: wire.Success}
	step := t.step(m)
	if step == nil {
		return reply, true // its file has changed since the saga started
	}
	action, named := step.Action, true
	if m.Phase == wire.Compensation {
		action, named = step.Undo, step.Kind == model.UndoOnly
	}
	switch {
	case named && slices.Contains(t.config.Silent, step.Name):
		return reply, false
	case named && slices.Contains(t.config.Fail, step.Name):
		reply.Outcome = wire.Failure
	}
	if action != nil && action.Command != nil {
		var schema *model.Schema
		reply.Type, schema = pickReply(action, reply.Outcome)
		reply.Body = value.Encode(sample.Of(schema))
	}
	return reply, true
}

func (t *Transport) step(m *wire.Message) *model.Step {
	specs := t.specs.Load()
	if specs == nil {
		return nil
	}
	def, err := specs.Definition(m.SagaName)
	if err != nil {
		return nil
	}
	return def.Steps[core.StepName(m.Step)]
}

// pickReply chooses the first type of reply that the step will take for the
// outcome wanted: a declared one, or else one that on_reply names.
func pickReply(a *model.Action, outcome string) (string, *model.Schema) {
	declared, opposed := a.Command.Replies, a.Command.Failures
	if outcome == wire.Failure {
		declared, opposed = opposed, declared
	}
	for _, name := range slices.Sorted(maps.Keys(declared)) {
		if fixed := fixedOutcome(a.OnReply[name]); fixed == "" || fixed == outcome {
			return name, declared[name]
		}
	}
	for _, name := range slices.Sorted(maps.Keys(a.OnReply)) {
		fixed := fixedOutcome(a.OnReply[name])
		if name != model.AnyReply && (fixed == outcome || (fixed == "" && outcome == wire.Success && opposed[name] == nil)) {
			return name, opposed[name]
		}
	}
	return "", nil
}

// fixedOutcome returns the outcome that a handler gives whatever the reply holds.
func fixedOutcome(h *model.Handler) string {
	if h == nil || h.Outcome == nil {
		return ""
	}
	outcome, _ := h.Outcome.Text(expr.Map{}) // one that reads anything fails
	return outcome
}

// Check says whether every step in Fail and Silent is one that sends a command
// in one of these sagas, or in their children.
func (c *Config) Check(sagas ...*spec.Definition) error {
	senders := map[string]bool{}
	seen := map[*spec.Definition]bool{}
	for todo := slices.Clone(sagas); len(todo) > 0; todo = todo[1:] {
		if seen[todo[0]] {
			continue
		}
		seen[todo[0]] = true
		for name, step := range todo[0].Steps {
			if step.Kind == model.Send || (step.Kind == model.UndoOnly && step.Undo != nil && step.Undo.Kind == model.Send) {
				senders[name] = true
			}
		}
		todo = slices.AppendSeq(todo, maps.Values(todo[0].Children))
	}
	names := slices.Sorted(maps.Keys(senders))
	for _, name := range slices.Concat(c.Fail, c.Silent) {
		if meant, near := suggest.Nearest(name, names); !senders[name] && near {
			return fmt.Errorf("no step named %q sends a command; did you mean %q?", name, meant)
		} else if !senders[name] {
			return fmt.Errorf("no step named %q sends a command; these do: %.500s", name, strings.Join(names, ", "))
		}
	}
	return nil
}
