package explore

import (
	"cmp"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/sagarun/sagarun/internal/core"
	"github.com/sagarun/sagarun/internal/model"
	"github.com/sagarun/sagarun/internal/script"
	"github.com/sagarun/sagarun/internal/source"
	"github.com/sagarun/sagarun/internal/wire"
)

// findings is what the search has met so far.
type findings struct {
	violations map[subject]*found
	notes      []Note
	endings    map[string]*ending
	stuck      map[stuckAt]*Stuck
	// ran holds each step that some run began, and undid each that one undid.
	ran, undid map[*model.Step]bool
}

func newFindings() findings {
	return findings{
		violations: map[subject]*found{}, endings: map[string]*ending{}, stuck: map[stuckAt]*Stuck{},
		ran: map[*model.Step]bool{}, undid: map[*model.Step]bool{},
	}
}

// subject is what a violation is about. Each is reported once.
type subject struct {
	rule string
	pos  source.Pos
}

// found is a violation with the shortest run that shows it.
type found struct {
	message string
	node    *node
	world   *script.World
}

func (f *findings) violate(n *node, rule string, pos source.Pos, message string) {
	if known := f.violations[subject{rule, pos}]; known == nil || n.lines < known.node.lines {
		f.violations[subject{rule, pos}] = &found{message, n, n.world}
	}
}

func (f *findings) note(pos source.Pos, message string) {
	if !slices.ContainsFunc(f.notes, func(n Note) bool { return n.Pos == pos }) {
		f.notes = append(f.notes, Note{pos, message})
	}
}

// trigger is what made a saga roll back or stick.
type trigger struct{ step, how string }

const onSilence = "silence"

var element = regexp.MustCompile(`\[\d+\]`)

// stepOf names a step from the top saga, whichever iteration it is in.
func stepOf(s script.Saga, path string) string {
	if place := s.Place + path; strings.Contains(place, "[") {
		return element.ReplaceAllString(place, "")
	}
	return s.Place + path
}

// triggerOf reads back through a transition for the cause of its last happening.
func triggerOf(s script.Saga, news script.News, before []core.Happening) trigger {
	if len(news.Faults) > 0 {
		return trigger{stepOf(s, news.Faults[0].Path), "a failing expression"}
	}
	for _, h := range slices.Backward(before) {
		step := stepOf(s, h.Step)
		switch h.Type {
		case core.DidReply:
			if h.Outcome != wire.Success {
				return trigger{step, cmp.Or(h.ReplyType, h.Outcome)}
			}
		case core.DidTimeOut:
			return trigger{step, onSilence}
		case core.DidFail:
			return trigger{step, "fail"}
		case core.DidChildEnd:
			return trigger{step, "its child rolls back"}
		}
	}
	if news.Input.Kind == core.Timer {
		return trigger{how: "the deadline"}
	}
	return trigger{how: "abort"}
}

// readNews looks at what the moves to a state made happen.
func (e *explorer) readNews(n *node) {
	for _, news := range n.world.News {
		s := n.world.Sagas[news.Saga]
		for _, fault := range news.Faults {
			e.fault(n, s, fault)
		}
		for i, h := range news.History {
			switch {
			case h.Type == core.DidRollBack && news.Saga == 0:
				n.cause = triggerOf(s, news, news.History[:i])
			case h.Type == core.DidStick && news.Input.Status != core.Stuck:
				e.stick(s, h, triggerOf(s, news, news.History[:i]).how)
			}
		}
	}
}

func (e *explorer) fault(n *node, s script.Saga, fault core.Fault) {
	pos, what := s.Def.Pos, "saga "+s.Def.Name
	if step := s.Def.Steps[core.StepName(fault.Path)]; step != nil {
		pos, what = step.Pos, "step "+step.Name
		if step.Undo != nil && s.State.Nodes[fault.Path].Undo != nil {
			pos, what = step.Undo.Pos, "the compensation of "+step.Name
		}
	}
	// No guess at a value can take a key out of the data.
	if n.doubt == certain || (n.doubt == guessedValue && strings.Contains(fault.Text, "data has no field")) {
		e.violate(n, RuleExpression, pos, what+" can fail: "+fault.Text)
		return
	}
	e.note(pos, fmt.Sprintf("%s fails on a value that had to be guessed (%s); declare the input and the replies, with examples", what, fault.Text))
}

type stuckAt struct {
	step string
	undo bool
}

func (e *explorer) stick(s script.Saga, h core.Happening, how string) {
	at := stuckAt{stepOf(s, h.Step), s.State.Nodes[h.Step].Undo != nil}
	way := e.stuck[at]
	if way == nil {
		way = &Stuck{Step: cmp.Or(at.step, "output"), Compensation: at.undo, Example: h.Detail, order: len(e.stuck)}
		e.stuck[at] = way
	}
	if !slices.Contains(way.On, how) {
		way.On = append(way.On, how)
	}
}
