package explore

import (
	"cmp"
	"maps"
	"slices"

	"github.com/sagarun/sagarun/internal/expr"
	"github.com/sagarun/sagarun/internal/model"
)

// family returns a saga and all that it calls, each once.
func family(def *model.Definition) []*model.Definition {
	all := []*model.Definition{def}
	for i := 0; i < len(all); i++ {
		for _, name := range slices.Sorted(maps.Keys(all[i].Children)) {
			if child := all[i].Children[name]; !slices.Contains(all, child) {
				all = append(all, child)
			}
		}
	}
	return all
}

// steps returns the steps within a block, in the order in which they are written.
func steps(block *model.Step) []*model.Step {
	var all []*model.Step
	for _, step := range block.Steps {
		all = append(append(all, step), steps(step)...)
	}
	return all
}

func templates(def *model.Definition) []*expr.Template {
	all := []*expr.Template{def.Output}
	for _, lock := range def.Locks {
		all = append(all, lock.Key, lock.When)
	}
	for _, s := range steps(def.Root) {
		all = append(append(all, s.When, s.Match, s.Reason, s.List), assigned(slices.Concat(s.Set, s.Collect))...)
		for _, a := range []*model.Action{s.Action, s.Undo} {
			if a == nil {
				continue
			}
			all = append(all, a.When, a.With, a.Headers)
			for _, replyType := range slices.Sorted(maps.Keys(a.OnReply)) {
				all = append(all, handled(a.OnReply[replyType])...)
			}
		}
	}
	return slices.DeleteFunc(all, func(t *expr.Template) bool { return t == nil })
}

func assigned(assignments []model.Assignment) []*expr.Template {
	all := make([]*expr.Template, len(assignments))
	for i, a := range assignments {
		all[i] = a.Value
	}
	return all
}

func handled(h *model.Handler) []*expr.Template {
	h = cmp.Or(h, &model.Handler{})
	if h.Outcome == nil {
		return assigned(h.Set)
	}
	return append(assigned(h.Set), h.Outcome)
}
