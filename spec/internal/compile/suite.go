package compile

import (
	"fmt"
	"regexp"
	"strings"

	"github.com/sagarun/sagarun/internal/model"
	"github.com/sagarun/sagarun/internal/source"
	"github.com/sagarun/sagarun/internal/yamldoc"
)

// Suite compiles a tests file. With a nil saga, names are not checked.
func Suite(doc *yamldoc.Node, saga *model.Definition) (*model.Suite, []source.Finding) {
	c := &suiteCompiler{compiler: newCompiler(doc, Env{}), saga: saga, known: namesOf(saga)}
	suite := &model.Suite{Saga: doc.Get("tests_for").Str(), Definition: saga, Pos: doc.Field("tests_for").Pos}
	lines := map[string]int{}
	for _, n := range doc.Get("tests").Elements() {
		test := c.test(n)
		if first, repeated := lines[test.Name]; repeated && test.Name != "" {
			c.warn(test.Pos, "duplicate-name", fmt.Sprintf("the test name %.200q is repeated; it is first on line %d", test.Name, first), "name each test for what it alone shows")
		} else {
			lines[test.Name] = test.Pos.Line
		}
		suite.Tests = append(suite.Tests, test)
	}
	for _, n := range doc.Get("invariants").Elements() {
		holds := n.Get("holds")
		suite.Invariants = append(suite.Invariants, model.Invariant{Name: n.Get("name").Str(), Pos: n.Pos, Holds: c.condition(holds, invariantScope)})
		// A misspelt command is in neither list, so the invariant would say nothing.
		for _, m := range membership.FindAllStringSubmatch(holds.Str(), -1) {
			c.checkMessage(m[1], holds.Pos)
		}
	}
	return suite, c.Findings
}

var membership = regexp.MustCompile(`["']([^"']+)["']\s+in\s+(?:sent|succeeded)\b`)

type suiteCompiler struct {
	*compiler
	saga  *model.Definition
	known names
}

// names are what a saga and its descendants declare or use.
type names struct {
	messages, events map[string]bool
}

func namesOf(saga *model.Definition) names {
	known := names{map[string]bool{}, map[string]bool{}}
	seen := map[*model.Definition]bool{nil: true}
	var add func(*model.Definition)
	add = func(def *model.Definition) {
		if seen[def] {
			return
		}
		seen[def] = true
		for _, p := range def.Participants {
			for _, command := range p.Commands {
				known.messages[command.String()] = true
			}
		}
		for name := range def.Events {
			known.messages[name], known.events[name] = true, true
		}
		for _, s := range def.Steps {
			for _, a := range []*model.Action{s.Action, s.Undo} {
				if a != nil && a.Command != nil {
					known.messages[a.Command.String()] = true
				}
			}
		}
		for _, child := range def.Children {
			add(child)
		}
	}
	add(saga)
	return known
}

func (c *suiteCompiler) checkMessage(name string, pos source.Pos) {
	if c.saga != nil && name != "" && !c.known.messages[name] {
		c.fault(pos, "unknown-command", fmt.Sprintf("%s never sends %.200q%s", c.saga.Name, name, didYouMean(c.compiler, name, c.known.messages)), "write a participant.Command that the saga sends, or an event that it publishes")
	}
}

func given(n *yamldoc.Node) *model.Given {
	if n == nil {
		return nil
	}
	return &model.Given{Value: n.Value(), Pos: n.Pos}
}

func (c *suiteCompiler) test(n *yamldoc.Node) *model.Test {
	test := &model.Test{
		Name: n.Get("name").Str(), Pos: n.Pos, Input: given(n.Get("input")),
		Status: given(n.Get("status")), Output: given(n.Get("output")), Data: given(n.Get("data")),
		Reason: given(n.Get("reason")), Warnings: given(n.Get("warnings")),
	}
	labels := map[string]bool{}
	for _, line := range n.Get("script").Elements() {
		test.Script = append(test.Script, c.line(line, labels))
	}
	return test
}

var verbs = []model.Verb{
	model.VerbExpect, model.VerbAnswer, model.VerbAdvance, model.VerbEvent,
	model.VerbAbort, model.VerbDeadline, model.VerbRetry, model.VerbResolve,
}

func (c *suiteCompiler) line(n *yamldoc.Node, labels map[string]bool) *model.Line {
	line := &model.Line{
		Pos: n.Pos, With: given(n.Get("with")), Step: n.Get("step").Str(), Label: n.Get("as").Str(),
		Reply: reply(n.Get("reply"), "outcome"), Effect: c.flag(n.Get("effect"), false),
	}
	var v *yamldoc.Node
	switch line.Verb, v = kindOf(n, verbs); line.Verb {
	case model.VerbExpect:
		line.Target = v.Str()
		c.checkMessage(line.Target, v.Pos)
		if line.Label != "" && labels[line.Label] {
			c.fault(n.Get("as").Pos, "duplicate-name", fmt.Sprintf("the label %.200q is repeated", line.Label), "give each command of a test its own label")
		}
		labels[line.Label] = true
	case model.VerbAnswer:
		line.Target = v.Str()
		if line.Target == "" || labels[line.Target] {
			break
		}
		if strings.Contains(line.Target, ".") {
			c.checkMessage(line.Target, v.Pos)
		} else {
			c.fault(v.Pos, "unknown-label", fmt.Sprintf("no earlier line has the label %.200q%s", line.Target, didYouMean(c.compiler, line.Target, labels)), "add it with as to the line that expects the command, or write participant.Command")
		}
	case model.VerbAdvance:
		line.Duration = c.duration(v, 0)
	case model.VerbEvent:
		c.eventLine(line, v)
	case model.VerbResolve:
		line.Reply, line.Step = reply(v, "as"), v.Get("step").Str()
	case model.VerbAbort, model.VerbDeadline, model.VerbRetry:
	}
	return line
}

func (c *suiteCompiler) eventLine(line *model.Line, n *yamldoc.Node) {
	if body := n.Get("body"); body != nil {
		if line.With != nil {
			c.fault(line.With.Pos, "misplaced-key", "the event's body is given twice", "keep either with or body")
		}
		line.With = given(body)
	}
	if name := n.Get("name"); name != nil {
		n = name
	}
	line.Target = n.Str()
	if c.saga != nil && line.Target != "" && !c.known.events[line.Target] {
		c.fault(n.Pos, "unknown-event", fmt.Sprintf("%s knows no event %.200q%s", c.saga.Name, line.Target, didYouMean(c.compiler, line.Target, c.known.events)), "write an event that the saga declares or waits for")
	}
}

func reply(n *yamldoc.Node, outcomeKey string) *model.Reply {
	switch {
	case n == nil:
		return nil
	case n.Kind == yamldoc.String:
		return &model.Reply{Outcome: n.Text}
	default:
		return &model.Reply{Outcome: n.Get(outcomeKey).Str(), Type: n.Get("type").Str(), Body: given(n.Get("body"))}
	}
}
