package script

import (
	"github.com/sagarun/sagarun/internal/expr"
	"github.com/sagarun/sagarun/internal/model"
)

// Sent names what the family sent, in order. A step's resends and further
// tries do not add to it.
func (w *World) Sent() []string {
	var names []string
	for _, m := range w.Messages {
		if m.Leg == m.Index {
			names = append(names, m.Name)
		}
	}
	return names
}

// Succeeded names what took effect at the participants, in order.
func (w *World) Succeeded() []string {
	names := make([]string, len(w.done))
	for i, leg := range w.done {
		names[i] = w.Messages[leg].Name
	}
	return names
}

// Breach is an invariant that does not hold. Err is set if it cannot be evaluated.
type Breach struct {
	model.Invariant
	Err error
}

func (b Breach) String() string {
	if b.Err != nil {
		return `the invariant "` + b.Name + `" cannot be evaluated: ` + b.Err.Error()
	}
	return `the invariant "` + b.Name + `" does not hold`
}

// Breaches checks invariants, if the saga has ended.
func (w *World) Breaches(invariants []model.Invariant) []Breach {
	top := w.Top()
	if !top.Status.Ended() || len(invariants) == 0 {
		return nil
	}
	vars := expr.Map{
		"status": string(top.Status), "input": top.Input, "data": w.data(),
		"sent": asList(w.Sent()), "succeeded": asList(w.Succeeded()),
	}
	var breaches []Breach
	for _, invariant := range invariants {
		if holds, err := invariant.Holds.Bool(vars); err != nil || !holds {
			breaches = append(breaches, Breach{invariant, err})
		}
	}
	return breaches
}

func (w *World) data() map[string]any {
	if data := w.Top().Data[""]; data != nil {
		return data
	}
	return map[string]any{}
}

func asList(names []string) []any {
	list := make([]any, len(names))
	for i, name := range names {
		list[i] = name
	}
	return list
}
