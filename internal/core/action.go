package core

import (
	"encoding/binary"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/sagarun/sagarun/internal/model"
)

// leg is one direction of a step: its action, or its compensation.
type leg struct {
	*frame
	undo bool
	// action is nil when a completed child is undone by its own compensations.
	action *model.Action
	x      *Exchange
}

// legOf returns a leg for reading.
func legOf(f *frame, undo bool) leg {
	l := leg{frame: f, undo: undo, action: f.step.Action, x: f.node().exchange(undo)}
	if undo {
		l.action = f.step.Undo
	}
	return l
}

// currentLeg returns the leg that a step is on, for reading.
func currentLeg(f *frame) leg { return legOf(f, f.node().Status == Compensating) }

// legAt returns a leg for changing.
func (t *turn) legAt(f *frame, undo bool) leg {
	t.edit(f.path)
	return legOf(f, undo)
}

func (l leg) id() string { return l.state.MessageID(l.path, l.undo, l.x.Try) }

// canRollBack reports whether trouble here may be met by undoing the saga.
func (l leg) canRollBack() bool { return !l.undo && l.step.Zone == model.BeforePivot }

// mayTryAgain counts a rollback as the end of every forward action's attempts.
func (l leg) mayTryAgain() bool {
	return l.x.Attempts-l.x.Forgiven < l.action.Retry.Attempts && (l.undo || !l.state.Rolling)
}

// does reports whether a leg is the forward one of a step of this kind.
func (l leg) does(kind model.Kind) bool { return !l.undo && l.step.Kind == kind }

func (l leg) name() string { return actionName(l.action) }

func actionName(a *model.Action) string {
	switch {
	case a == nil:
		return ""
	case a.Command != nil:
		return a.Command.String()
	case a.Event != nil:
		return a.Event.Name
	}
	return a.Child.Name
}

func (l leg) happening(kind string) Happening {
	return Happening{Type: kind, Step: l.path, Phase: phaseName(l.undo), Name: l.name()}
}

// attempt makes a new try, under a new id.
func (t *turn) attempt(l leg) {
	t.edit(l.path).Due = 0
	req, err := l.render()
	if err != nil {
		t.fault(l.frame, err)
		return
	}
	l.x.Try++
	l.x.Attempts++
	id := l.id()
	if t.s.index.tries != nil {
		t.s.index.tries[id] = tryRef{l.path, l.undo, l.x.Try}
	}
	if l.step.Zone == model.AtPivot {
		t.s.Pivoted, t.s.Deadline = true, 0
	}

	switch l.action.Kind {
	case model.Call:
		t.call(l, id, req)
	case model.Send:
		l.x.Open, l.x.Since, l.x.Body, l.x.Headers = true, t.now, req.body, req.headers
		t.sendCommand(l, id, DidSend)
	default:
		t.announce(l, id, req)
		t.succeed(l)
	}
}

// tryAgain starts afresh a compensation that never went out, because it may be
// its "when" that failed.
func (t *turn) tryAgain(l leg) {
	if l.undo && l.x.Try == 0 {
		t.beginUndo(l.frame)
		return
	}
	t.attempt(l)
}

// close stops awaiting an answer. What is still in the outbox is withdrawn: it
// is either a needless copy, or a command that would now do harm.
func (t *turn) close(l leg) {
	if l.x.Seq != 0 {
		t.out.Withdraw = append(t.out.Withdraw, l.x.Seq)
	}
	t.setUnsent(l.x, false)
	l.x.Open, l.x.Since, l.x.Seq, l.x.Body, l.x.Headers = false, 0, 0, nil, nil
	n := t.edit(l.path)
	n.Due, n.Kept = 0, nil
	t.unstick(l.path)
}

// giveUp notes that the current try will be closed without its answer.
func (l leg) giveUp() {
	if l.x.Open && !slices.Contains(l.x.GivenUp, l.x.Try) {
		l.x.GivenUp = append(l.x.GivenUp, l.x.Try)
	}
}

func (t *turn) succeed(l leg) {
	if l.undo {
		t.pop(l.frame, Compensated)
		return
	}
	t.complete(l.frame)
}

// unsuccessful follows an answer that says nothing was done. A final one is a
// refusal; the other kind asks for another try.
func (t *turn) unsuccessful(l leg, final bool, why string) {
	mustSucceed := l.undo || l.step.Zone == model.AfterPivot
	switch {
	case (mustSucceed || !final) && l.mayTryAgain():
		delay := l.backoff()
		t.arm(l.path, t.now.Add(delay))
		h := l.happening(DidBackOff)
		h.Detail = "in " + delay.Round(time.Millisecond).String()
		t.record(h)
	case mustSucceed && l.action.Kind == model.Call:
		t.stick(l.path, fmt.Sprintf("%s rolled back (%s), after %s", l.name(), why, attempts(l.x.Attempts)))
	case mustSucceed:
		t.stick(l.path, fmt.Sprintf("%s, after %s", why, attempts(l.x.Attempts)))
	default:
		t.rest(l.frame, Failed)
		t.rollBack(blame(l.path, why))
	}
}

func attempts(n int) string {
	if n == 1 {
		return "1 attempt"
	}
	return fmt.Sprintf("%d attempts", n)
}

// backoff doubles with each attempt. Its jitter comes from the saga's nonce,
// and only shortens it, so that a script can name a time by which it is over.
func (l leg) backoff() time.Duration {
	retry := l.action.Retry
	delay := min(retry.Backoff, retry.MaxBackoff)
	for n := l.x.Attempts - l.x.Forgiven; n > 1 && delay > 0 && delay < retry.MaxBackoff; n-- {
		delay += min(delay, retry.MaxBackoff-delay)
	}
	sum := l.state.digest("jitter", l.id())
	return delay - delay/4/256*time.Duration(binary.BigEndian.Uint16(sum[:])%257)
}

// fault follows an expression that failed before its step had any effect.
func (t *turn) fault(f *frame, err error) {
	t.noteFault(f, err)
	if t.edit(f.path).Status == Compensating || f.step.Zone == model.AfterPivot || t.pastPivot(f) {
		t.stick(f.path, err.Error())
		return
	}
	t.failStep(f, Failed, err.Error())
}

func (t *turn) noteFault(f *frame, err error) {
	t.out.Faults = append(t.out.Faults, Fault{f.path, err.Error()})
}

// pastPivot is true of the root alone, whose output follows every step.
func (t *turn) pastPivot(f *frame) bool { return f.parent == nil && t.s.Pivoted }

// failStep starts the rollback for a reason that no reply has recorded.
func (t *turn) failStep(f *frame, status Status, why string) {
	t.record(Happening{Type: DidFail, Step: f.path, Detail: why})
	t.rest(f, status)
	t.rollBack(blame(f.path, why))
}

// errDone is the refusal of an action on a saga that is over.
func errDone(s *State) error {
	return refuse(ErrRefused, "saga %s has ended: it is %s", s.ID, s.Status)
}

var errNotAnObject = errors.New("it must be an object")
