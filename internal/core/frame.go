package core

import (
	"cmp"
	"fmt"
	"maps"
	"strconv"
	"strings"

	"github.com/sagarun/sagarun/internal/model"
)

// frame is a place in a running saga: a step within particular iterations, or
// one iteration of a loop. It is also what expressions there can see.
type frame struct {
	def    *model.Definition
	state  *State
	step   *model.Step
	path   string
	parent *frame
	// iteration is the nearest iteration that is or encloses this frame.
	iteration *frame
	element   int
}

func rootFrame(def *model.Definition, s *State) *frame {
	return &frame{def: def, state: s, step: def.Root}
}

func (f *frame) isIteration() bool { return f.iteration == f }

func (f *frame) child(step *model.Step) *frame {
	c := &frame{def: f.def, state: f.state, step: step, path: step.Name, parent: f, iteration: f.iteration}
	if f.iteration != nil {
		c.path = f.iteration.path + "/" + step.Name
	}
	return c
}

func (f *frame) iterate(element int) *frame {
	c := &frame{def: f.def, state: f.state, step: f.step, parent: f, element: element}
	c.path, c.iteration = f.path+"["+strconv.Itoa(element)+"]", c
	return c
}

// frameAt rebuilds the frame of a node's path.
func frameAt(def *model.Definition, s *State, path string) *frame {
	f := rootFrame(def, s)
	if path == "" {
		return f
	}
	for segment := range strings.SplitSeq(path, "/") {
		name, element := splitSegment(segment)
		step := def.Steps[name]
		if step == nil {
			panic(fmt.Sprintf("the state names step %q, which revision %s lacks", name, def.Revision))
		}
		if f = f.descend(step); element >= 0 {
			f = f.iterate(element)
		}
	}
	return f
}

func (f *frame) descend(step *model.Step) *frame {
	if step.Parent != f.step {
		f = f.descend(step.Parent)
	}
	return f.child(step)
}

// splitSegment parts "name[3]". The element is -1 for a bare name.
func splitSegment(segment string) (name string, element int) {
	name, rest, found := strings.Cut(segment, "[")
	if !found {
		return name, -1
	}
	element, _ = strconv.Atoi(strings.TrimSuffix(rest, "]"))
	return name, element
}

// StepName returns the name of the step that a path leads to.
func StepName(path string) string {
	name, _ := splitSegment(path[strings.LastIndexByte(path, '/')+1:])
	return name
}

// comparePaths orders paths by name, and iterations by number.
func comparePaths(a, b string) int {
	for a != "" && b != "" {
		var first, second string
		first, a, _ = strings.Cut(a, "/")
		second, b, _ = strings.Cut(b, "/")
		firstName, i := splitSegment(first)
		secondName, j := splitSegment(second)
		if c := cmp.Or(strings.Compare(firstName, secondName), cmp.Compare(i, j)); c != 0 {
			return c
		}
	}
	return cmp.Compare(len(a), len(b))
}

// node returns the frame's node for reading, or nil if the step is not reached.
func (f *frame) node() *Node { return f.state.Nodes[f.path] }

// scope names the data that a "set" here writes to.
func (f *frame) scope() string {
	if f.iteration == nil {
		return ""
	}
	return f.iteration.path
}

const listKey = "list"

// list returns the elements of a loop.
func (f *frame) list() []any {
	list, _ := f.state.Data[f.path][listKey].([]any)
	return list
}

// Lookup implements expr.Vars.
func (f *frame) Lookup(name string) (any, bool) {
	switch name {
	case "input":
		return f.state.Input, true
	case "data":
		return f.data(), true
	case "saga":
		return map[string]any{"id": f.state.ID, "name": f.def.Name, "reason": f.state.Cause}, true
	}
	for it := f.iteration; it != nil; it = it.parent.iteration {
		if it.step.As == name {
			return it.parent.list()[it.element], true
		}
	}
	return nil, false
}

// data lays what each enclosing iteration has set over the saga's own data.
func (f *frame) data() map[string]any {
	own := f.state.Data[f.scope()]
	if f.iteration == nil {
		if own == nil {
			return map[string]any{}
		}
		return own
	}
	outer := f.iteration.parent.data()
	if len(own) == 0 {
		return outer
	}
	merged := maps.Clone(outer)
	maps.Copy(merged, own)
	return merged
}

// withVar is a frame that also sees a reply or an event.
type withVar struct {
	*frame
	name  string
	value any
}

// Lookup implements expr.Vars.
func (w withVar) Lookup(name string) (any, bool) {
	if name == w.name {
		return w.value, true
	}
	return w.frame.Lookup(name)
}
