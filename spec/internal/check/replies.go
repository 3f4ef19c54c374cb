package check

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/sagarun/sagarun/internal/model"
	"github.com/sagarun/sagarun/internal/source"
	"github.com/sagarun/sagarun/internal/wire"
)

// answer is one sort of reply that an action can get.
type answer struct {
	name    string
	handler *model.Handler // nil if there is none
	form    *form
	success likelihood
}

type likelihood int

const (
	ruledOut likelihood = iota
	// unstated is for a reply that the file does not call a success or a
	// failure. What it leaves unset is not held against the saga.
	unstated
	foreseen
)

// replies checks an action's handlers, and returns what they write.
func (c *checker) replies(a *model.Action, at place) []write {
	if len(a.OnReply) == 0 {
		return nil
	}
	answers := c.answers(a)
	which := c.fresh()
	var failing, writes []write
	stated, doubtful := 0, never
	setBy := map[string]int{}
	for _, ans := range answers {
		p, inner := pointOf(ans.name), c.bind(at, "reply", ans.form)
		var set []write
		if ans.handler != nil {
			c.expect(ans.handler.Outcome, text, "an outcome", inner)
			set = c.assign(ans.handler.Set, inner)
		}
		if ans.success == ruledOut {
			for _, w := range set {
				w.failing, w.when = true, and(at.reach, c.perhaps())
				failing = append(failing, w)
			}
			continue
		}
		which.domain = append(which.domain, p)
		is := test(which, same, p)
		if ans.success == unstated {
			doubtful, which.doubtful = or(doubtful, is), true
		} else {
			stated++
		}
		for _, w := range set {
			w.when, w.reply = and(at.reach, is), ans.name
			writes = append(writes, w)
			if ans.success == foreseen {
				setBy[w.key]++
			}
		}
	}
	for i := range writes {
		w := &writes[i]
		if w.trusted = and(at.reach, doubtful); setBy[w.key] == stated {
			w.trusted, w.reply = at.reach, ""
		}
		if len(which.domain) == 1 {
			w.when = at.reach
		}
	}
	return append(failing, writes...)
}

func (c *checker) answers(a *model.Action) []answer {
	others := a.OnReply[model.AnyReply]
	if a.Kind == model.Call {
		return c.childAnswers(a)
	}
	if a.Command == nil { // on_reply is misplaced
		return nil
	}
	command := a.Command
	var answers []answer
	handled := map[*model.Handler]bool{}
	for i, declared := range []map[string]*model.Schema{command.Replies, command.Failures} {
		for _, name := range slices.Sorted(maps.Keys(declared)) {
			h, named := handlerFor(a, name)
			ans := answer{name, h, schemaForm(declared[name], "the schema of "+name), judge(h, []likelihood{foreseen, ruledOut}[i])}
			// The set of "*" runs only on success, which a failure's schema does not describe.
			if !named && i == 1 {
				ans.form = nil
			}
			if named || ans.success != ruledOut {
				answers, handled[h] = append(answers, ans), true
			}
		}
	}
	for _, name := range slices.Sorted(maps.Keys(a.OnReply)) {
		if h := a.OnReply[name]; !handled[h] && h != others {
			c.checkUndeclared(command, name, h)
			answers = append(answers, answer{name: name, handler: h, success: judge(h, unstated)})
			if len(command.Replies) > 0 && judge(h, unstated) != ruledOut {
				// One slip draws one finding: it may have been meant for any reply.
				for i := range answers {
					answers[i].success = min(answers[i].success, unstated)
				}
			}
		}
	}
	switch rest := (answer{name: model.AnyReply, handler: others}); {
	case len(command.Replies) == 0 && others == nil:
		rest.success = unstated
		return append(answers, rest)
	case len(command.Replies) == 0:
		rest.success = judge(others, foreseen)
		return append(answers, rest)
	case others != nil && !handled[others]:
		// It is for failures that are not declared, and may make successes of them.
		rest.success = judge(others, ruledOut)
		return append(answers, rest)
	}
	return answers
}

func (c *checker) childAnswers(a *model.Action) []answer {
	var answers []answer
	for _, name := range slices.Sorted(maps.Keys(a.OnReply)) {
		h := a.OnReply[name]
		if name != model.AnyReply {
			c.report(source.Error, h.Pos, "unknown-reply", fmt.Sprintf("a called saga's output has no type, so the handler %.200q never runs", name), `write "*"`)
			answers = append(answers, answer{name: name, handler: h, success: unstated})
		} else {
			answers = append(answers, answer{name, h, c.output(a.Child), judge(h, foreseen)})
		}
	}
	return answers
}

// judge lets a handler's outcome override the reply's own.
func judge(h *model.Handler, own likelihood) likelihood {
	if h == nil || h.Outcome == nil {
		return own
	}
	if outcome, ok := h.Outcome.Constant(); ok && (outcome == wire.Failure || outcome == wire.Retry) {
		return ruledOut
	}
	return foreseen
}

// handlerFor follows Eventuate in taking a class name whole or after its last dot.
func handlerFor(a *model.Action, reply string) (h *model.Handler, named bool) {
	if h := a.OnReply[reply]; h != nil {
		return h, true
	}
	if a.Command.Participant.Eventuate {
		for _, name := range slices.Sorted(maps.Keys(a.OnReply)) {
			if strings.HasSuffix(reply, "."+name) || strings.HasSuffix(name, "."+reply) {
				return a.OnReply[name], true
			}
		}
	}
	return a.OnReply[model.AnyReply], false
}

func (c *checker) checkUndeclared(command *model.Command, name string, h *model.Handler) {
	declared := slices.AppendSeq(slices.Collect(maps.Keys(command.Replies)), maps.Keys(command.Failures))
	if len(declared) == 0 {
		c.checkHandlerName(name, h)
		return
	}
	hint := c.didYouMean(name, slices.Values(declared))
	// Only an undeclared success breaks the schema, and only if some are declared.
	severity := source.Error
	if len(command.Replies) == 0 && hint == "" {
		c.checkHandlerName(name, h)
		return
	} else if len(command.Replies) == 0 || hint == "" && judge(h, unstated) == ruledOut {
		severity = source.Warning
	}
	slices.Sort(declared)
	c.report(severity, h.Pos, "unknown-reply", fmt.Sprintf("%s declares no reply %.200q%s", command, name, hint),
		fmt.Sprintf("write one of %.300s, or add it to the command's replies or failures", strings.Join(declared, ", ")))
}
