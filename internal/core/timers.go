package core

import (
	"cmp"
	"fmt"
	"slices"
	"time"

	"github.com/sagarun/sagarun/internal/duration"
	"github.com/sagarun/sagarun/internal/expr"
	"github.com/sagarun/sagarun/internal/model"
)

// fireTimers fires, in order, the timers that were due when the turn began.
func (t *turn) fireTimers(in *Input) {
	until := cmp.Or(in.Until, t.now)
	unsent := make(map[int]bool, len(in.Unsent))
	for _, seq := range in.Unsent {
		unsent[seq] = true
	}
	var due []timer
	for next, ok := t.s.nextTimer(); ok && next.due <= until; next, ok = t.s.nextTimer() {
		due = append(due, next)
		t.edit(next.path).Due = 0
	}
	for _, d := range due {
		t.fireDeadline(d.due)
		t.fire(frameAt(t.def, t.s, d.path), unsent)
	}
	t.fireDeadline(until)
}

func (t *turn) pastDeadline(at Instant) bool { return t.s.Deadline != 0 && t.s.Deadline <= at }

func (t *turn) fireDeadline(until Instant) {
	if t.pastDeadline(until) {
		t.interrupt("the deadline passed")
	}
}

func (t *turn) fire(f *frame, unsent map[int]bool) {
	n := f.node()
	if (n.Status != Running && n.Status != Compensating) || n.Stuck != "" {
		return // an earlier timer of this turn has dealt with it
	}
	switch l := currentLeg(f); {
	case l.does(model.Sleep):
		t.record(Happening{Type: DidWake, Step: f.path})
		t.complete(f)
	case l.does(model.Wait):
		t.waitTimedOut(f)
	case !l.x.Open:
		t.tryAgain(l)
	case unsent[l.x.Seq]:
		t.hold(l)
	case l.x.Unsent:
		t.sent(l.id())
	default:
		t.silence(l)
	}
}

// holdCheck is how often a held command is looked at, in case the news of its
// sending was missed because a clock went backwards.
const holdCheck = time.Hour

// hold stops the clock of a command that is still in the outbox: that silence
// is our own. It starts again when the broker has the command.
func (t *turn) hold(l leg) {
	if !l.x.Unsent {
		t.record(l.happening(DidHold))
	}
	t.setUnsent(l.x, true)
	t.arm(l.path, t.now.Add(holdCheck))
}

// silence follows a command's timeout.
func (t *turn) silence(l leg) {
	h := l.happening(DidTimeOut)
	h.MessageID, h.Attempt, h.Detail = l.id(), l.x.Attempts, duration.Format(l.action.Timeout)
	t.record(h)

	why := fmt.Sprintf("no reply to %s within %s", l.name(), h.Detail)
	if l.x.Attempts > 1 {
		why += ", after " + attempts(l.x.Attempts)
	}
	switch {
	case l.mayTryAgain() && l.action.Command.Participant.Idempotent:
		t.resend(l)
	case l.canRollBack():
		t.abandon(l, why)
	default:
		t.stick(l.path, why)
	}
}

func (t *turn) resend(l leg) {
	l.x.Attempts++
	t.sendCommand(l, l.id(), DidResend)
}

// abandon gives up on a silent action and undoes it, if that is safe.
// Otherwise the command stays open, and its answer can still move the saga.
func (t *turn) abandon(l leg, why string) {
	if danger := undoDanger(l.step); danger != "" {
		t.stick(l.path, why+"; "+danger)
		return
	}
	l.giveUp()
	t.close(l)
	t.push(l.frame)
	t.rest(l.frame, Abandoned)
	t.rollBack(blame(l.path, why))
}

// undoDanger says why a step must not be undone while its action is unanswered.
func undoDanger(step *model.Step) string {
	switch {
	case step.OnSilence == model.SilenceWait:
		return "the step says on_silence: wait"
	case step.Undo == nil || step.OnSilence == model.SilenceUndo:
		return ""
	case undoNeedsReply(step):
		return "its compensation needs the reply"
	case !sameChannel(step) || !keepsRules(step.Action) || !keepsRules(step.Undo):
		return "its compensation could overtake it"
	}
	return ""
}

// keepsRules reports whether a participant lets an undo block its action.
func keepsRules(a *model.Action) bool {
	return a.Command.Participant.Idempotent && !a.Command.Participant.Eventuate
}

// undoNeedsReply reports whether a compensation reads, unguarded, what the
// step's own reply sets.
func undoNeedsReply(step *model.Step) bool {
	if step.Undo == nil {
		return false
	}
	for _, tmpl := range []*expr.Template{step.Undo.When, step.Undo.With, step.Undo.Headers} {
		for _, key := range tmpl.DataReads() {
			if slices.Contains(keysSet(step), key) {
				return true
			}
		}
	}
	return false
}

// UndoAsksReply reports whether the "when" of a step's compensation looks,
// guarded or not, at what the step's own reply sets. Without that reply the
// compensation may be skipped although the action took effect.
func UndoAsksReply(step *model.Step) (asks bool) {
	if step.Undo == nil || step.Undo.When == nil {
		return false
	}
	set := keysSet(step)
	step.Undo.When.Tree().Walk(func(n *expr.Node) {
		key, _, isData := n.DataKey()
		asks = asks || (isData && slices.Contains(set, key))
	})
	return asks
}

// keysSet lists the keys of data that a step can set.
func keysSet(step *model.Step) []string {
	assignments := slices.Concat(step.Set, step.Collect)
	if step.Action != nil {
		for _, h := range step.Action.OnReply {
			assignments = append(assignments, h.Set...)
		}
	}
	keys := make([]string, len(assignments))
	for i, a := range assignments {
		keys[i] = a.Key
	}
	slices.Sort(keys)
	return keys
}
