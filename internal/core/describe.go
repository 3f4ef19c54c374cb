package core

import (
	"fmt"
	"slices"

	"github.com/sagarun/sagarun/internal/model"
	"github.com/sagarun/sagarun/internal/value"
)

// Progress is how far one step has got.
type Progress struct {
	Path   string
	Status Status
	// Attempts counts those at the action, UndoAttempts those at the compensation.
	Attempts, UndoAttempts int
	Child                  string // the id of the saga that a call last started
}

// Expectation is one thing that a saga is waiting for.
type Expectation struct {
	Path string
	// Kind is reply, broker, backoff, event, sleep, child or operator.
	Kind string
	Text string
	Due  Instant
	// Seq is the message's number in the outbox, if it may still be there.
	Seq int
}

// Describe lists a saga's steps in the order of its definition, with each
// iteration so far, and what it is waiting for.
func Describe(def *model.Definition, s *State) ([]Progress, []Expectation) {
	d := &description{}
	if def.Choreography != nil {
		d.choreography(def, s)
		return d.steps, d.waits
	}
	root := rootFrame(def, s)
	d.block(root)
	if why := root.node().Stuck; why != "" {
		d.waits = append(d.waits, Expectation{Kind: "operator", Text: "an operator: " + why})
	}
	for _, lock := range s.RemoteLocks {
		if lock.Posted && !lock.Released {
			d.waits = append(d.waits, Expectation{Kind: "broker", Text: "the broker to take the unlock of " + lock.Target})
		}
	}
	return d.steps, d.waits
}

type description struct {
	steps []Progress
	waits []Expectation
}

func (d *description) block(f *frame) {
	for _, step := range f.step.Steps {
		d.step(f.child(step))
	}
}

func (d *description) step(f *frame) {
	n, at := f.node(), len(d.steps)
	if n == nil {
		n = &Node{Status: Pending}
	}
	p := Progress{Path: f.path, Status: n.Status}
	if n.Do != nil {
		p.Attempts = n.Do.Attempts
		if f.step.Kind == model.Call && n.Do.Try > 0 {
			p.Child, _ = legOf(f, false).child()
		}
	}
	if n.Undo != nil {
		p.UndoAttempts = n.Undo.Attempts
	}
	if n.Stuck != "" {
		p.Status = Stuck
	}
	d.steps = append(d.steps, p)
	if f.node() != nil {
		d.expect(f)
	}

	if f.step.Kind == model.ForEach {
		for i := range n.Started {
			d.block(f.iterate(i))
		}
	} else {
		d.block(f)
	}
	if len(f.step.Steps) > 0 && f.state.Rolling && (n.Status == Running || n.Status == Completed) {
		d.steps[at].Status = rolledBack(n.Status, d.steps[at+1:])
	}
}

// rolledBack sums up a block during a rollback, which visits only its steps.
func rolledBack(was Status, within []Progress) Status {
	has := func(statuses ...Status) bool {
		return slices.ContainsFunc(within, func(p Progress) bool { return slices.Contains(statuses, p.Status) })
	}
	switch {
	case has(Running, Compensating, Stuck):
		return Compensating
	case has(Failed):
		return Failed
	case has(Compensated):
		return Compensated
	case was == Running:
		return Cancelled
	}
	return was
}

func (d *description) expect(f *frame) {
	n, l := f.node(), currentLeg(f)
	e := Expectation{Path: f.path, Due: n.Due}
	call, awaitsChild := l.awaitedChild()
	switch unsent := unsentLeg(f); {
	case awaitsChild:
		id, _ := call.child()
		e.Kind, e.Text = "child", "child saga "+id
	case l.x != nil && l.x.Open:
		p := l.action.Command.Participant
		e.Kind, e.Text, e.Seq = "reply", fmt.Sprintf("a reply to %s, sent to %s", l.name(), p.Channel), l.x.Seq
		if l.x.Unsent {
			e.Due = 0 // its timeout has not begun
		}
	case unsent.x != nil:
		e.Kind, e.Text, e.Seq = "broker", "the broker to take "+unsent.name(), unsent.x.Seq
	case n.Match != nil && n.Kept == nil:
		e.Kind, e.Text = "event", fmt.Sprintf("event %s with %s", f.step.Event.Name, value.Encode(n.Match))
	case n.Stuck != "":
		e.Kind, e.Text = "operator", "an operator: "+n.Stuck
	case n.Due != 0 && l.does(model.Sleep):
		e.Kind, e.Text = "sleep", "the end of its sleep"
	case n.Due != 0:
		e.Kind, e.Text = "backoff", "the next try of "+l.name()
	default:
		return
	}
	d.waits = append(d.waits, e)
}

func (d *description) choreography(def *model.Definition, s *State) {
	for _, name := range def.Choreography.Events() {
		p := Progress{Path: name, Status: Pending}
		if s.Nodes[name] != nil {
			p.Status, p.Attempts = Completed, 1
		}
		d.steps = append(d.steps, p)
	}
	if !s.Status.Ended() {
		for _, debt := range debts(def, s) {
			d.waits = append(d.waits, Expectation{Kind: "event", Text: debt, Due: s.Due()})
		}
	}
}
