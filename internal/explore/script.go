package explore

import (
	"fmt"
	"maps"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/sagarun/sagarun/internal/duration"
	"github.com/sagarun/sagarun/internal/model"
	"github.com/sagarun/sagarun/internal/script"
	"github.com/sagarun/sagarun/internal/value"
)

// writeScript writes the run that shows a violation as a tests file.
func writeScript(saga string, f *found) string {
	var moves []move
	for n := f.node; n != nil; n = n.parent {
		moves = slices.Concat(n.moves, moves)
	}
	s := &scribe{world: f.world}
	for _, m := range moves {
		s.move(m)
	}
	s.expectUpTo(len(f.world.Messages))

	var b strings.Builder
	fmt.Fprintf(&b, "version: 1\ntests_for: %s\ntests:\n  - name: %s\n", flow(saga), flow(f.message))
	fmt.Fprintf(&b, "    input: %s\n", flow(f.node.input))
	if len(s.lines) > 0 {
		b.WriteString("    script:\n")
	}
	for _, l := range s.lines {
		fmt.Fprintf(&b, "      - %s\n", l)
	}
	top := f.world.Top()
	fmt.Fprintf(&b, "    status: %s\n", top.Status)
	if reason := top.Reason(); reason != "" {
		fmt.Fprintf(&b, "    reason: %s\n", flow(reason))
	}
	return b.String()
}

type scribe struct {
	world *script.World
	lines []*line
	// expects holds the line of each message so far.
	expects []*line
}

type line struct {
	fields []string
	// silent is set on a command that no line has answered.
	silent bool
	label  string
}

func (l *line) String() string {
	fields := slices.Clip(l.fields)
	if l.label != "" {
		fields = append(fields, "as: "+l.label)
	}
	if l.silent {
		fields = append(fields, "reply: none")
	}
	if len(fields) == 1 {
		return fields[0]
	}
	return "{" + strings.Join(fields, ", ") + "}"
}

func (s *scribe) add(fields ...string) *line {
	s.lines = append(s.lines, &line{fields: fields})
	return s.lines[len(s.lines)-1]
}

func (s *scribe) expectUpTo(count int) {
	for len(s.expects) < count {
		m := s.world.Messages[len(s.expects)]
		l := s.add("expect: " + flow(m.Name))
		if place := s.world.Place(m); s.namesake(m, func(o *script.Message) bool { return s.world.Place(o) != place }) {
			l.fields = append(l.fields, "step: "+flow(place))
		}
		l.silent, s.expects = m.Action.Kind == model.Send, append(s.expects, l)
	}
}

func (s *scribe) namesake(m *script.Message, differs func(*script.Message) bool) bool {
	return slices.ContainsFunc(s.world.Messages, func(o *script.Message) bool { return o.Name == m.Name && differs(o) })
}

func (s *scribe) move(m move) {
	if m.verb == model.VerbAnswer {
		s.answer(m)
		return
	}
	s.expectUpTo(m.sent)
	switch {
	case m.verb == model.VerbAdvance:
		s.add("advance: " + duration.Format(m.wait))
	case m.verb == model.VerbEvent:
		s.add("event: "+flow(m.name), "with: "+flow(m.body))
	case m.name != "":
		s.add(string(m.verb)+": true", "step: "+flow(m.name))
	default:
		s.add(string(m.verb) + ": true")
	}
}

// answer shares the line that expects the command, unless that is written already.
func (s *scribe) answer(m move) {
	index, late := m.message.Index, m.message.Index < len(s.expects)
	s.expectUpTo(index + 1)
	expect := s.expects[index]
	l := expect
	if late && s.namesake(m.message, func(o *script.Message) bool { return o != m.message }) {
		expect.label = "command-" + strconv.Itoa(index+1)
		l = s.add("answer: " + expect.label)
	} else if late {
		l = s.add("answer: " + flow(m.message.Name))
	}
	if m.reply == nil {
		l.fields = append(l.fields, "effect: true")
		return
	}
	expect.silent = false
	l.fields = append(l.fields, "reply: "+writeReply(m.reply))
}

func writeReply(r *model.Reply) string {
	if r.Type == "" && (r.Body == nil || value.Equal(r.Body.Value, map[string]any{})) {
		return r.Outcome
	}
	text := "{outcome: " + r.Outcome
	if r.Type != "" {
		text += ", type: " + flow(r.Type)
	}
	return text + ", body: " + flow(r.Body.Value) + "}"
}

var (
	plain   = regexp.MustCompile(`^[A-Za-z_]([\w./ -]*[\w.])?$`)
	keyword = regexp.MustCompile(`^(?i:true|false|null)$`)
)

// flow writes a value as YAML on one line. Go's escapes are also YAML's.
func flow(v any) string {
	var parts []string
	switch v := v.(type) {
	case string:
		if plain.MatchString(v) && !keyword.MatchString(v) {
			return v
		}
		return strconv.Quote(v)
	case []any:
		for _, item := range v {
			parts = append(parts, flow(item))
		}
		return "[" + strings.Join(parts, ", ") + "]"
	case map[string]any:
		for _, key := range slices.Sorted(maps.Keys(v)) {
			parts = append(parts, flow(key)+": "+flow(v[key]))
		}
		return "{" + strings.Join(parts, ", ") + "}"
	}
	return string(value.Encode(v))
}
