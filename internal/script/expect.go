package script

import (
	"cmp"
	"encoding/json"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/sagarun/sagarun/internal/model"
	"github.com/sagarun/sagarun/internal/value"
)

func (r *runner) expect(line *model.Line) *Failure {
	r.collect()
	var differs *Failure
	for _, m := range r.named(r.pending, line) {
		i := slices.Index(r.pending, m)
		if slices.ContainsFunc(r.pending[:i], func(earlier *Message) bool { return !earlier.lane.concurrent(m.lane) }) {
			continue
		}
		if failure := bodyDiffers(line, m); failure != nil {
			differs = cmp.Or(differs, failure)
			continue
		}
		r.pending, r.expected = slices.Delete(r.pending, i, i+1), append(r.expected, m)
		r.labels[line.Label] = m
		return r.reply(line, m)
	}
	switch {
	case differs != nil:
		return differs
	case len(r.pending) > 0:
		return &Failure{line.Pos, wanted(line), r.listMessages(r.pending) + r.why()}
	}
	return &Failure{line.Pos, wanted(line), "nothing was sent; the saga is " + r.situation()}
}

func wanted(line *model.Line) string {
	if line.Step == "" {
		return line.Target
	}
	return line.Target + " from step " + line.Step
}

// named returns the messages that a line could mean. Its step may be only the
// end of a path, unless some message has just that path.
func (r *runner) named(among []*Message, line *model.Line) []*Message {
	var exact, partial []*Message
	for _, m := range among {
		switch {
		case m.Name != line.Target:
		case line.Step == "" || r.Place(m) == line.Step:
			exact = append(exact, m)
		case strings.HasSuffix(r.Place(m), "/"+line.Step):
			partial = append(partial, m)
		}
	}
	if len(exact) > 0 {
		return exact
	}
	return partial
}

func bodyDiffers(line *model.Line, m *Message) *Failure {
	if line.With == nil {
		return nil
	}
	body, _ := value.Decode(m.body) // the core encoded it
	return differs(m.Name+" with ", line.With, body)
}

// answer goes to a label, or else to the oldest such command that is awaited,
// or else to the latest.
func (r *runner) answer(line *model.Line) *Failure {
	if m := r.labels[line.Target]; m != nil {
		return r.reply(line, m)
	}
	candidates := r.named(r.expected, line)
	if len(candidates) == 0 {
		return &Failure{line.Pos, wanted(line) + " to answer", "no earlier line expects it"}
	}
	if i := slices.IndexFunc(candidates, r.Awaited); i >= 0 {
		return r.reply(line, candidates[i])
	}
	return r.reply(line, candidates[len(candidates)-1])
}

func (r *runner) reply(line *model.Line, m *Message) *Failure {
	if line.Effect {
		r.TakeEffect(m)
	}
	switch {
	case line.Reply == nil || line.Reply.Outcome == model.Silence:
		return nil
	case m.Action.Kind != model.Send:
		return &Failure{line.Pos, "a reply to " + m.Name, fmt.Sprintf("step %s uses %s, which awaits none; remove the reply", r.Place(m), m.Action.Kind)}
	}
	if err := r.Answer(m, line.Reply); err != nil {
		return &Failure{line.Pos, "a reply that the saga can use", "it would be parked: " + err.Error()}
	}
	return nil
}

func (r *runner) checkEnd(test *model.Test) *Failure {
	top := r.Top()
	if want := test.Status; want != nil && want.Value != string(top.Status) {
		return &Failure{want.Pos, value.Text(want.Value), r.situation()}
	}
	if want := test.Reason; want != nil && !strings.Contains(top.Reason(), value.Text(want.Value)) {
		return &Failure{want.Pos, fmt.Sprintf("a reason containing %q", want.Value), fmt.Sprintf("%q", top.Reason())}
	}
	if want := test.Output; want != nil && !value.Equal(want.Value, top.Output) {
		return &Failure{want.Pos, "the output " + show(want.Value), show(top.Output)}
	}
	if want := test.Warnings; want != nil && !value.Equal(want.Value, json.Number(strconv.Itoa(len(top.Warnings)))) {
		actual := strings.Join(append([]string{strconv.Itoa(len(top.Warnings))}, top.Warnings...), "; ")
		return &Failure{want.Pos, value.Text(want.Value) + " warnings", actual}
	}
	if test.Data != nil {
		return differs("data with ", test.Data, r.data())
	}
	return nil
}
