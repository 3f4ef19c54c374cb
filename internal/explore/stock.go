package explore

import (
	"cmp"
	"maps"
	"slices"

	"github.com/sagarun/sagarun/internal/model"
	"github.com/sagarun/sagarun/internal/sample"
	"github.com/sagarun/sagarun/internal/script"
	"github.com/sagarun/sagarun/internal/value"
	"github.com/sagarun/sagarun/internal/wire"
)

// doubt says how far a run rests on what the explorer had to guess. An
// expression that fails on a guess may be the guess's fault.
type doubt byte

const (
	certain      doubt = iota
	guessedValue       // a field that no schema describes
	guessedReply       // which undeclared reply types mean success
)

type example struct {
	value any
	doubt doubt
}

type reply struct {
	*model.Reply
	doubt doubt
}

// stock holds the inputs, replies and events that the search chooses from.
type stock struct {
	// The first that the tests give, by participant.Command and type, or by event.
	tested      map[[2]string]*model.Reply
	testedInput *model.Given

	byAction map[*model.Action][]reply
	byWait   map[*model.Step][]example
}

func newStock(suites []*model.Suite) *stock {
	s := &stock{tested: map[[2]string]*model.Reply{}, byAction: map[*model.Action][]reply{}, byWait: map[*model.Step][]example{}}
	for _, suite := range suites {
		for _, test := range suite.Tests {
			s.testedInput = cmp.Or(s.testedInput, test.Input)
			for _, line := range test.Script {
				r := line.Reply
				if line.Verb == model.VerbEvent {
					r = &model.Reply{Body: line.With}
				}
				if r != nil && r.Body != nil {
					name := [2]string{line.Target, r.Type}
					s.tested[name] = cmp.Or(s.tested[name], r)
				}
			}
		}
	}
	return s
}

func (s *stock) inputs(def *model.Definition) []example {
	schema := script.InputSchema(def)
	if schema == nil || len(schema.Examples) == 0 {
		return examples(schema, s.testedInput, readsOf("input", templates(def)))
	}
	var all []example
	for _, input := range schema.Examples {
		all = append(all, example{value: input})
	}
	return all
}

func (s *stock) testedBody(name, replyType string) *model.Given {
	return cmp.Or(s.tested[[2]string{name, replyType}], &model.Reply{}).Body
}

func (s *stock) events(wait *model.Step) []example {
	if s.byWait[wait] == nil {
		s.byWait[wait] = examples(wait.Event.Schema, s.testedBody(wait.Event.Name, ""), readsOf("event", assigned(wait.Set)))
	}
	return s.byWait[wait]
}

// replies returns every answer that a command may get, successes first.
func (s *stock) replies(m *script.Message) []reply {
	a := m.Action
	if known := s.byAction[a]; known != nil {
		return known
	}
	var all []reply
	add := func(outcome, replyType string, schema *model.Schema, d doubt) {
		reads := readsOf("reply", handled(handlerOf(a, replyType, outcome)))
		for _, e := range examples(schema, s.testedBody(m.Name, replyType), reads) {
			all = append(all, reply{&model.Reply{Outcome: outcome, Type: replyType, Body: &model.Given{Value: e.value}}, max(d, e.doubt)})
		}
	}
	command, wildcard := a.Command, a.OnReply[model.AnyReply]
	for _, replyType := range slices.Sorted(maps.Keys(command.Replies)) {
		add(wire.Success, replyType, command.Replies[replyType], certain)
	}
	if len(command.Replies) == 0 {
		successes, failures, d := s.undeclared(m)
		for _, replyType := range successes {
			add(wire.Success, replyType, nil, d)
		}
		for _, replyType := range failures {
			add(wire.Failure, replyType, nil, d)
		}
	}
	for _, replyType := range slices.Sorted(maps.Keys(command.Failures)) {
		add(wire.Failure, replyType, command.Failures[replyType], certain)
	}
	// Where "*" decides the outcome, the reply's own adds nothing.
	if wildcard == nil || wildcard.Outcome == nil {
		all = append(all, reply{Reply: &model.Reply{Outcome: wire.Failure}}, reply{Reply: &model.Reply{Outcome: wire.Retry}})
	}
	s.byAction[a] = all
	return all
}

// undeclared sorts the reply types that only on_reply names. Unless a test or
// the handler says what one means, it is taken for a success.
func (s *stock) undeclared(m *script.Message) (successes, failures []string, d doubt) {
	a, unknown := m.Action, false
	for _, replyType := range slices.Sorted(maps.Keys(a.OnReply)) {
		tested := cmp.Or(s.tested[[2]string{m.Name, replyType}], &model.Reply{})
		outcome := any(tested.Outcome)
		if t := a.OnReply[replyType].Outcome; t != nil {
			outcome, _ = t.Constant()
		}
		switch {
		case replyType == model.AnyReply || a.Command.Failures[replyType] != nil:
		case outcome == wire.Failure || outcome == wire.Retry:
			failures = append(failures, replyType)
		default:
			successes, unknown = append(successes, replyType), unknown || outcome == ""
		}
	}
	if len(successes) == 0 || a.OnReply[model.AnyReply] != nil {
		successes = append(successes, "")
	}
	if unknown && len(successes) > 1 {
		d = guessedReply
	}
	return successes, failures, d
}

// handlerOf returns the parts of on_reply that will read a reply.
func handlerOf(a *model.Action, replyType, outcome string) *model.Handler {
	wildcard := a.OnReply[model.AnyReply]
	if named := a.OnReply[replyType]; named != nil || wildcard == nil {
		return named
	}
	if outcome != wire.Success && wildcard.Outcome == nil {
		return nil
	}
	return wildcard
}

// examples returns a schema's examples, or else a test's value or a made-up
// one, and the variations of these that an expression would tell apart.
func examples(schema *model.Schema, tested *model.Given, reads []read) []example {
	var bases []example
	switch made := sample.Of(schema); {
	case schema != nil && len(schema.Examples) > 0:
		for _, v := range schema.Examples {
			bases = append(bases, example{value: v})
		}
	case tested != nil && schema.Validate(tested.Value) == nil:
		bases = []example{{value: tested.Value}}
	case schema.Validate(made) != nil:
		return []example{{made, guessedValue}}
	case value.Equal(made, map[string]any{}):
		bases = []example{guess(reads)}
	default:
		bases = []example{{value: made}}
	}

	all := slices.Clone(bases)
	for _, v := range variations(bases[0].value, schema, reads) {
		if schema.Validate(v) == nil && !slices.ContainsFunc(all, func(e example) bool { return value.Equal(e.value, v) }) {
			all = append(all, example{v, bases[0].doubt})
		}
	}
	return all
}
