package check

import (
	"fmt"
	"maps"
	"slices"

	"github.com/sagarun/sagarun/internal/expr"
	"github.com/sagarun/sagarun/internal/model"
	"github.com/sagarun/sagarun/internal/source"
)

// site is a step that sets a key.
type site struct {
	step *model.Step
	undo bool
}

func (c *checker) noteSites(s *model.Step) {
	for _, a := range slices.Concat(s.Set, s.Collect, replySets(s.Action)) {
		c.sites[a.Key] = append(c.sites[a.Key], site{step: s})
	}
	for _, inner := range s.Steps {
		c.noteSites(inner)
	}
	for _, a := range replySets(s.Undo) {
		c.sites[a.Key] = append(c.sites[a.Key], site{step: s, undo: true})
	}
}

func replySets(a *model.Action) []model.Assignment {
	if a == nil {
		return nil
	}
	var all []model.Assignment
	for _, h := range a.OnReply {
		all = append(all, h.Set...)
	}
	return all
}

func setByReply(s *model.Step, key string) bool {
	return slices.ContainsFunc(replySets(s.Action), func(a model.Assignment) bool { return a.Key == key })
}

func fieldOf(variable, name string, optional bool) string {
	root := &expr.Node{Kind: expr.Var, Name: variable}
	return fmt.Sprintf("%.200s", &expr.Node{Kind: expr.Field, Name: name, Optional: optional, Args: []*expr.Node{root}})
}

func dataKey(key string) string { return fieldOf("data", key, false) }

// checkTested catches a slip that a guard would hide for ever.
func (c *checker) checkTested(pos source.Pos, key string) {
	if c.sites[key] != nil {
		return
	}
	if hint := c.didYouMean(key, maps.Keys(c.sites)); hint != "" {
		c.report(source.Note, pos, "unset-data", "no step sets "+dataKey(key)+hint, "correct the name; as it is, the key is always missing")
	}
}

func (c *checker) reportUnset(pos source.Pos, key string, at place) {
	name, guarded := dataKey(key), fieldOf("data", key, true)+".orValue(...)"
	switch {
	case at.silent && setByReply(at.step, key):
		c.report(source.Error, pos, "compensation-needs-reply",
			fmt.Sprintf("%s comes from the reply to %q, but this compensation also runs when that step times out with no reply", name, at.step.Name),
			"undo by something that is known beforehand, such as an id from the input; or add on_silence: wait to the step")
	case at.silent && c.sites[key] != nil:
		// It is missing with the reply as well, and is reported then.
	case c.sites[key] == nil:
		remedy := "store it in an earlier step, with set or on_reply"
		if _, declared := at.variable("input").form.field(key); declared {
			remedy = fmt.Sprintf("write %s; data holds only what set has stored", fieldOf("input", key, false))
		}
		c.report(source.Error, pos, "unset-data", "no step sets "+name+c.didYouMean(key, maps.Keys(c.sites)), remedy)
	default:
		why, remedy := c.whyUnset(key, at)
		c.report(source.Error, pos, "unset-data", name+" "+why, remedy+", or read it as "+guarded)
	}
}

func (c *checker) whyUnset(key string, at place) (why, remedy string) {
	if w := c.slot(key).last; w != nil {
		return whySkipped(w, at)
	}
	sites := c.sites[key]
	from := sites[0]
	if i := slices.IndexFunc(sites[:min(len(sites), maxPairs)], func(s site) bool { return s.step == at.step }); i >= 0 {
		from = sites[i]
	}
	common := from.step
	for ; !encloses(common, at.step); common = common.Parent {
		if loop := common.Parent; loop.Kind == model.ForEach && !encloses(loop, at.loop) {
			return fmt.Sprintf("is set inside the loop %s, and what an iteration sets is its own", stepAt(loop)), "gather it with the loop's collect"
		}
	}
	switch setter := stepAt(from.step); {
	case from.undo:
		return "is set only by the compensation of " + setter, "set it in an earlier step"
	case from.step == at.step:
		return "is read before this step has set it: every expression of a step sees the data as it was before", "set it in an earlier step"
	case common.Kind == model.Parallel && common != at.step:
		return "is set by " + setter + " in a parallel branch, which may not have got that far", "read it after the parallel block"
	case at.undo:
		return "is set by the later step " + setter + ", and this compensation also runs when that step has not succeeded", "undo it in that step's own compensation"
	default:
		return "is not set until the later step " + setter, "move this step after that one"
	}
}

func whySkipped(w *write, at place) (why, remedy string) {
	setter := stepAt(w.at.step)
	switch {
	case w.failing:
		return "is set by " + setter + " only when it fails", "set it for a successful reply too"
	case w.reply != "":
		return fmt.Sprintf("is set by %s for the reply %q, but not for every successful reply", setter, w.reply), "set it for the other replies too"
	}
	for s := w.at.step; s != nil; s = s.Parent {
		if s.When != nil && !encloses(s, at.step) {
			return fmt.Sprintf("is set by %s only when %.200s", setter, s.When), "give this step the same when, set a default first"
		}
	}
	return "is set by " + setter + ", but not on every path", "set a default first"
}
