package core

import (
	"fmt"

	"github.com/sagarun/sagarun/internal/value"
	"github.com/sagarun/sagarun/internal/wire"
)

// child returns the id and the nonce of the child that a call last started.
func (l leg) child() (id, nonce string) { return l.state.childOf(l.id(), l.action.Child.Name) }

func (t *turn) call(l leg, id string, req request) {
	childID, nonce := l.child()
	l.x.Open, l.x.Since, l.x.Heard = true, t.now, 0
	t.out.Children = append(t.out.Children, Input{
		Kind: Start, SagaID: childID, Nonce: nonce, Body: req.body, SizeLimit: t.s.SizeLimit,
		Revision: l.action.Child.Revision, Target: l.action.Child,
		Parent: &Parent{ID: t.s.ID, Key: NonceKey(t.s.Nonce), Root: t.s.Root(), Call: id},
	})
	h := l.happening(DidCall)
	h.Child, h.MessageID, h.Attempt, h.Body = childID, id, l.x.Attempts, req.body
	t.record(h)
}

// NotStarted is the letter that fails the call of a child that could not start.
func NotStarted(start *Input, reason string) Letter {
	report := Input{Kind: Report, ID: start.Parent.Call, Report: 1, Status: Compensated, Reason: reason}
	return Letter{To: start.Parent.Key, Input: report}
}

func (t *turn) tellChild(l leg, in Input) {
	_, nonce := l.child()
	t.out.Letters = append(t.out.Letters, Letter{To: NonceKey(nonce), Input: in})
}

func (t *turn) parentCause() string { return fmt.Sprintf("its parent rolled back (%s)", t.s.Cause) }

// undoChild has a completed child run its own compensations.
func (t *turn) undoChild(undo leg) {
	call := legOf(undo.frame, false)
	childID, _ := call.child()
	if call.action.Child.Pivot != nil {
		t.stick(undo.path, fmt.Sprintf("child %s is past its pivot, and the call has no compensate", childID))
		return
	}
	undo.x.Attempts, undo.x.Open, undo.x.Since = 1, true, t.now
	t.tellChild(call, Input{Kind: Undo, Reason: t.parentCause()})
	t.record(Happening{Type: DidUndoChild, Step: undo.path, Phase: wire.Compensation, Name: call.name(), Child: childID})
}

// Reports are numbered because letters may pass each other between machines.
func (t *turn) reportToParent() {
	t.s.Reports++
	report := Input{Kind: Report, ID: t.s.Parent.Call, Report: t.s.Reports, Status: t.s.Status, Reason: t.s.Reason()}
	if t.s.Status == Completed && t.s.Output != nil {
		report.Body = value.Encode(t.s.Output)
	}
	t.out.Letters = append(t.out.Letters, Letter{To: t.s.Parent.Key, Input: report})
}

func (t *turn) report(in *Input) error {
	ref, ok := t.s.findTry(in.ID)
	if !ok {
		return refuse(ErrInvalid, "saga %s made no call %s", t.s.ID, in.ID)
	}
	body, err := in.body()
	if err != nil {
		return err
	}
	call := legOf(frameAt(t.def, t.s, ref.path), ref.undo)
	awaiting := call
	if l := currentLeg(call.frame); l.undo && l.action == nil {
		awaiting = l
	}
	if ref.try != call.x.Try || in.Report <= call.x.Heard || !awaiting.x.Open {
		return nil
	}
	t.edit(call.path)
	call.x.Heard = in.Report
	childID, _ := call.child()

	switch {
	case in.Status == Stuck:
		t.stick(call.path, fmt.Sprintf("child %s is stuck: %s", childID, in.Reason))
	case in.Status.Ended():
		h := call.happening(DidChildEnd)
		h.Phase, h.Child, h.MessageID, h.Detail = phaseName(awaiting.undo), childID, in.ID, in.Reason
		h.Outcome, h.Micros = string(in.Status), max(int64(t.now-awaiting.x.Since), 0)
		t.record(h)
		t.childEnded(awaiting, in, body)
	default:
		t.unstick(call.path)
	}
	return nil
}

func (t *turn) childEnded(l leg, in *Input, output any) {
	if l.action == nil {
		t.close(l)
		t.succeed(l)
		return
	}
	answer := Answer{Outcome: wire.Success, Body: output}
	if in.Status == Compensated {
		answer.Outcome, answer.Reason = wire.Failure, in.Reason
	}
	t.conclude(l, answer, l.judge(answer, false))
}
