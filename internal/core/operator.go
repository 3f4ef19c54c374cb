package core

import (
	"fmt"
	"strings"

	"github.com/sagarun/sagarun/internal/model"
	"github.com/sagarun/sagarun/internal/wire"
)

// retry gives stuck steps a fresh set of attempts.
func (t *turn) retry(path string) error {
	s := t.s
	paths := sortedPaths(s.index.stuck)
	switch {
	case s.Status.Ended():
		return errDone(s)
	case len(paths) == 0:
		return refuse(ErrRefused, "saga %s is %s, not stuck, so there is nothing to retry", s.ID, s.Status)
	case path != "" && !s.index.stuck[path]:
		return refuse(ErrRefused, "step %q is not stuck; these are: %s", path, listPaths(paths))
	case path != "":
		paths = []string{path}
	}

	var frames []*frame
	var obstacle error
	for _, path := range paths {
		l := currentLeg(frameAt(t.def, s, path))
		if l.x != nil && l.x.Open && l.action != nil && l.action.Kind == model.Send && !l.action.Command.Participant.Idempotent {
			obstacle = refuse(ErrRefused, "%s is not idempotent, so %s is never sent again after silence; find out what it did, then use resolve",
				l.action.Command.Participant.Name, l.action.Command.Name)
			continue
		}
		frames = append(frames, l.frame)
	}
	if len(frames) == 0 {
		return obstacle
	}
	for _, f := range frames {
		t.record(Happening{Type: DidRetry, Step: f.path})
		t.retryStep(f)
	}
	return nil
}

func (t *turn) retryStep(f *frame) {
	n, l := t.edit(f.path), currentLeg(f)
	if call, ok := l.awaitedChild(); ok {
		t.tellChild(call, Input{Kind: Retry}) // its report will unstick this step
		return
	}
	t.unstick(f.path)
	if l.x != nil {
		l.x.Forgiven = l.x.Attempts
	}
	switch {
	case n.Status == Pending:
		t.enter(f)
	case l.does(model.Wait) && n.Kept != nil:
		t.satisfy(f, *n.Kept)
	case l.does(model.Wait):
		t.armWait(f)
	case l.x == nil:
		t.wake(f)
	case n.Kept != nil:
		t.conclude(l, *n.Kept, l.judge(*n.Kept, false))
	case l.x.Open:
		t.resend(l)
	default:
		t.tryAgain(l)
	}
}

// awaitedChild returns the call whose child a leg is waiting for.
func (l leg) awaitedChild() (leg, bool) {
	switch {
	case l.x == nil || !l.x.Open:
		return l, false
	case l.action == nil:
		return legOf(l.frame, false), true
	}
	return l, l.action.Kind == model.Call
}

func listPaths(paths []string) string {
	const most = 10
	if len(paths) > most {
		return fmt.Sprintf("%s and %d more", strings.Join(paths[:most], ", "), len(paths)-most)
	}
	return orNothing(paths)
}

// resolve takes an operator's word for what a participant did.
func (t *turn) resolve(in *Input) error {
	if err := checkResolution(in); err != nil {
		return err
	}
	body, err := in.body()
	if err != nil {
		return err
	}
	f, err := t.resolvable(in.Path)
	if err != nil {
		return err
	}
	answer := Answer{Outcome: in.Outcome, Type: in.Type, Body: body}
	if in.Outcome == wire.Failure && in.Type == "" {
		answer.Reason = "an operator resolved it as failed"
	}
	l := currentLeg(f)
	if f.node().Status != Running && f.node().Status != Compensating {
		t.dropUnsent(f, in.Outcome)
		return nil
	}
	if l.does(model.Wait) {
		return t.resolveWait(f, answer)
	}
	if call, ok := l.awaitedChild(); ok {
		childID, _ := call.child()
		return refuse(ErrRefused, "step %s waits for its child; resolve saga %s instead", f.path, childID)
	}
	if l.does(model.Call) && l.canRollBack() && in.Outcome == wire.Success {
		// A rollback would ask a child that is undone already to undo itself.
		return refuse(ErrRefused, "the child of step %s rolled back, and another will be started; wait for that one, or resolve the step as failed", f.path)
	}
	v := verdict{outcome: in.Outcome, update: &update{}}
	if l.action != nil {
		v = l.judge(answer, true)
	}
	if v.err != nil {
		return refuse(ErrInvalid, "step %s cannot use this answer: %v; give what the participant would have, with --type and --reply", f.path, v.err)
	}
	h := l.happening(DidResolve)
	h.Outcome, h.ReplyType = in.Outcome, v.replyType
	t.record(h)
	t.edit(f.path)
	if in.Outcome == wire.Failure {
		l.giveUp()
		if kept := f.node().Kept; kept != nil && l.action != nil && l.judge(*kept, false).succeeded() {
			t.warn(f.path, l.name()+" was resolved as failed, against its own answer; check that its effect does not stand")
		}
	}
	switch {
	case l.action != nil:
		t.conclude(l, answer, v)
	case in.Outcome == wire.Success:
		t.succeed(l)
	}
	return nil
}

func checkResolution(in *Input) error {
	if in.Outcome != wire.Success && in.Outcome != wire.Failure {
		return refuse(ErrInvalid, "resolve as success or failure, not as %q", in.Outcome)
	}
	return nil
}

// resolvable finds the step that a resolution is for. Only a stuck one is
// implied: otherwise a repeated resolution would answer the step after.
func (t *turn) resolvable(path string) (*frame, error) {
	s := t.s
	if s.Status.Ended() {
		return nil, errDone(s)
	}
	var candidates []string
	for _, p := range sortedPaths(s.Nodes) {
		f, n := frameAt(t.def, s, p), s.Nodes[p]
		answerable := n.Status == Compensating || (n.Status == Running && (n.Do != nil || f.step.Kind == model.Wait))
		if answerable || unsentLeg(f).x != nil {
			if p == path || (path == "" && len(s.index.stuck) == 1 && n.Stuck != "") {
				return f, nil
			}
			candidates = append(candidates, p)
		}
	}
	switch {
	case len(candidates) == 0 && s.Status == Stuck:
		return nil, refuse(ErrRefused, "saga %s is stuck on an expression, not on an answer; mend the spec, then use migrate and retry", s.ID)
	case path == "":
		return nil, refuse(ErrRefused, "saga %s is %s; say with --step which step to resolve. It awaits: %s", s.ID, s.Status, listPaths(candidates))
	}
	return nil, refuse(ErrRefused, "step %q awaits no answer. Saga %s awaits: %s", path, s.ID, listPaths(candidates))
}

// unsentLeg returns a step's leg that the broker has yet to take, or a zero leg.
func unsentLeg(f *frame) leg {
	for _, undo := range []bool{false, true} {
		if l := legOf(f, undo); l.x != nil && l.x.Unsent {
			return l
		}
	}
	return leg{}
}

// dropUnsent frees a saga from a notification that has nowhere to go.
func (t *turn) dropUnsent(f *frame, outcome string) {
	l := unsentLeg(f)
	h := l.happening(DidResolve)
	h.Outcome = outcome
	t.record(h)
	t.close(l)
	t.warn(l.path, l.name()+" was withdrawn before the broker confirmed it")
}

func (t *turn) resolveWait(f *frame, answer Answer) error {
	if answer.Outcome == wire.Success {
		answer = answer.completed(f.node().Match)
		if _, err := readEvent(f, answer); err != nil {
			return refuse(ErrInvalid, "step %s cannot use this answer: %v; give the event with --reply", f.path, err)
		}
	}
	t.record(Happening{Type: DidResolve, Step: f.path, Name: f.step.Event.Name, Outcome: answer.Outcome})
	if answer.Outcome == wire.Success {
		t.satisfy(f, answer)
	} else {
		t.failWait(f, "an operator resolved it as failed")
	}
	return nil
}
