package compile

import (
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/sagarun/sagarun/internal/duration"
	"github.com/sagarun/sagarun/internal/model"
	"github.com/sagarun/sagarun/internal/source"
	"github.com/sagarun/sagarun/internal/yamldoc"
)

const (
	maxSteps    = 5000
	maxElements = 10_000 // the core holds computed lists to the same
)

// kinds is in order of precedence: wait takes a set, and for_each takes steps.
var kinds = []model.Kind{
	model.Send, model.Notify, model.Publish, model.Call, model.Wait, model.Sleep,
	model.Fail, model.Parallel, model.ForEach, model.Sequence, model.Set, model.UndoOnly,
}

func kindOf[K ~string](n *yamldoc.Node, among []K) (K, *yamldoc.Node) {
	for _, kind := range among {
		if v := n.Get(string(kind)); v != nil {
			return kind, v
		}
	}
	return "", nil
}

func (c *compiler) root(steps *yamldoc.Node) {
	root := &model.Step{Kind: model.Sequence, Pos: steps.Pos}
	c.Def.Root = root
	for _, n := range c.list(steps) {
		zone := model.BeforePivot
		if c.Def.Pivot != nil {
			zone = model.AfterPivot
		} else if c.flag(n.Get("pivot"), false) {
			zone = model.AtPivot
		}
		if s := c.step(n, root, zone, stepScope); zone == model.AtPivot {
			c.Def.Pivot = s
		}
	}
	c.Malformed = c.Malformed || len(root.Steps) == 0
}

// step compiles n and appends it to its parent.
func (c *compiler) step(n *yamldoc.Node, parent *model.Step, zone model.Zone, vars scope) *model.Step {
	s := &model.Step{Pos: n.Pos, Zone: zone, Parent: parent, Index: len(parent.Steps)}
	parent.Steps = append(parent.Steps, s)
	if c.steps++; c.steps > maxSteps && !c.restoring {
		if c.steps == maxSteps+1 {
			c.reject(n.Pos, "limit", "the saga passes the limit of 5,000 steps", "move some steps to another saga and call it, or use for_each")
		}
		c.Malformed = true
		return s
	}
	c.name(s, c.need(n.Get("name")))
	s.Description = c.text(n.Get("description"))
	s.When = c.condition(n.Get("when"), vars)
	s.OnSilence = c.text(n.Get("on_silence"))
	c.body(s, n, vars)
	if undo := n.Get("compensate"); undo.Str() == "none" {
		s.UndoNone = true
	} else if undo != nil {
		s.Undo = c.compensation(n.Field("compensate"), vars)
	}
	c.checkCompensation(s, n)
	c.checkPivot(s, n)
	return s
}

func (c *compiler) name(s *model.Step, n *yamldoc.Node) {
	s.Name = c.wireName(n, "")
	if s.Name == "" {
		c.Malformed = true
		return
	}
	if strings.ContainsAny(s.Name, "/[]") {
		c.fault(n.Pos, "invalid-name", fmt.Sprintf("the step name %.200q holds / [ or ], which the paths of steps use", s.Name), "use another character, such as -")
	}
	if first := c.Def.Steps[s.Name]; first != nil {
		c.fault(n.Pos, "duplicate-name", fmt.Sprintf("the step name %.200q is repeated; it is first on line %d", s.Name, first.Pos.Line), "give each step of the saga its own name, also inside blocks")
		return
	}
	c.Def.Steps[s.Name] = s
}

func (c *compiler) body(s *model.Step, n *yamldoc.Node, vars scope) {
	var v *yamldoc.Node
	switch s.Kind, v = kindOf(n, kinds); s.Kind {
	case model.Send, model.Notify, model.Publish, model.Call:
		retry := c.defaults.recovery
		if s.Zone == model.BeforePivot {
			retry = c.defaults.retry
		}
		s.Action = c.action(n, retry, vars)
	case model.Wait:
		if _, err := duration.Parse(v.Text); err == nil && c.Def.Events[v.Text] == nil {
			c.reject(v.Pos, "unknown-event", fmt.Sprintf("wait takes the name of an event, and %q is a duration", v.Text), "to pause, write sleep: "+v.Text)
		}
		s.Event = c.event(v)
		s.Match = c.template(c.mapping(n.Get("match")), vars)
		s.Duration = c.timeout(n.Get("timeout"), 0)
		s.Set = c.assignments(n.Get("set"), vars.with("event"))
	case model.Sleep:
		s.Duration = c.duration(v, 0)
	case model.Set:
		s.Set = c.assignments(v, vars)
	case model.Fail:
		s.Reason = c.template(c.need(c.ofKind(v, yamldoc.String)), vars)
	case model.Sequence, model.Parallel:
		c.block(s, v, vars)
	case model.ForEach:
		s.List = c.computed(v, vars, "a list")
		if len(v.Items) > maxElements {
			c.reject(v.Pos, "limit", "the list passes the limit of 10,000 elements", "split it between several loops")
		}
		s.Concurrency = c.count(n.Get("concurrency"), 1)
		s.As = c.loopVariable(n, vars)
		if !slices.Contains(vars, s.As) {
			vars = vars.with(s.As)
		}
		c.block(s, n.Get("steps"), vars)
		s.Collect = c.assignments(n.Get("collect"), vars)
	case model.UndoOnly:
	default:
		c.Malformed = true
	}
}

func (c *compiler) block(s *model.Step, steps *yamldoc.Node, vars scope) {
	for _, n := range c.list(steps) {
		c.step(n, s, s.Zone, vars)
	}
	c.Malformed = c.Malformed || len(s.Steps) == 0
}

var (
	identifier = regexp.MustCompile(`^[A-Za-z_][A-Za-z0-9_]*$`)
	// reserved are CEL's keywords and the names of its types.
	reserved = strings.Fields(`as break const continue else false for function if import in let loop package namespace
		null return true var void while bool bytes double int list map null_type optional optional_type string type uint`)
)

func (c *compiler) loopVariable(n *yamldoc.Node, vars scope) string {
	name, pos := "item", n.Field("for_each").Pos
	if as := n.Get("as"); c.text(as) != "" {
		name, pos = as.Text, as.Pos
	}
	const remedy = "give the element another name with as"
	switch {
	case !identifier.MatchString(name):
		c.fault(pos, "loop-variable", fmt.Sprintf("%.60q cannot be a variable", name), "use ASCII letters, digits and _, starting with a letter")
	case slices.Contains(reserved, name):
		c.fault(pos, "loop-variable", fmt.Sprintf("%q is a word of the expression language", name), remedy)
	case slices.Contains(stepScope, name) || name == "reply" || name == "event":
		c.fault(pos, "loop-variable", fmt.Sprintf("the loop variable %q would hide the built-in variable", name), remedy)
	case slices.Contains(vars, name):
		c.reject(pos, "loop-variable", fmt.Sprintf("the loop variable %q would hide that of an enclosing loop", name), remedy)
		return name
	default:
		return name
	}
	c.Malformed = true
	return "item"
}

func (c *compiler) checkCompensation(s *model.Step, n *yamldoc.Node) {
	field := n.Field("compensate")
	switch {
	case field.Value == nil:
	case s.Kind == model.Sequence || s.Kind == model.Parallel || s.Kind == model.ForEach:
		c.reject(field.Pos, "misplaced-key", "a block has no compensation of its own", "move compensate to the steps inside it")
	case s.Kind == model.Fail && s.Undo != nil:
		c.reject(field.Pos, "misplaced-key", "a fail step does nothing that could be undone", "move compensate to a step of its own before this one")
	case s.Kind == model.UndoOnly && s.UndoNone:
		c.reject(field.Pos, "missing-key", "the step does nothing and undoes nothing", "add what it should do, or remove it")
	case s.Undo != nil && s.Zone == model.AtPivot:
		c.reject(field.Pos, "pivot", fmt.Sprintf("the pivot %q has a compensation, but once it succeeds nothing is undone", s.Name), "remove compensate, or make a later step the pivot")
	case s.Undo != nil && s.Zone == model.AfterPivot:
		c.reject(field.Pos, "pivot", fmt.Sprintf("%q comes after the pivot %q, so its compensation could never run", s.Name, c.Def.Pivot.Name), "remove compensate, or move the step before the pivot")
	}
}

func (c *compiler) checkPivot(s *model.Step, n *yamldoc.Node) {
	reject := func(pos source.Pos, message, remedy string) { c.reject(pos, "pivot", message, remedy) }
	if s.Kind == model.Fail && s.Zone == model.AfterPivot {
		reject(n.Field("fail").Pos, fmt.Sprintf("fail comes after the pivot %q, where there is no rolling back", c.Def.Pivot.Name), "move the check before the pivot")
	}
	if !c.flag(n.Get("pivot"), false) {
		return
	}
	switch pos := n.Field("pivot").Pos; {
	case s.Parent != c.Def.Root:
		reject(pos, "the pivot must be a top-level step, not one inside a block", "move the step out of the block")
	case s.Zone == model.AfterPivot:
		reject(pos, fmt.Sprintf("a saga has at most one pivot, and %q on line %d already is", c.Def.Pivot.Name, c.Def.Pivot.Pos.Line), "keep pivot on the one step after which there is no way back")
	case s.Kind != model.Send && s.Kind != model.Call:
		reject(pos, "the pivot must be a send or a call, whose answer decides the saga", "move pivot to such a step")
		c.Malformed = c.Malformed || !c.restoring
	case s.When != nil:
		reject(n.Field("when").Pos, "the pivot cannot have a when: every run must pass it", "remove when, or put a fail step with the opposite condition before it")
	}
}
