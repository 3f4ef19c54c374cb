package core

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/sagarun/sagarun/internal/model"
	"github.com/sagarun/sagarun/internal/value"
	"github.com/sagarun/sagarun/internal/wire"
)

func (t *turn) reply(in *Input) error {
	ref, known := t.s.findTry(in.ID)
	var l leg
	if known {
		l = legOf(frameAt(t.def, t.s, ref.path), ref.undo)
	}
	if !known || l.action == nil || l.action.Command == nil {
		return refuse(ErrInvalid, "its correlation id names no command that saga %s sent", t.s.ID)
	}
	body, err := in.body()
	if err != nil {
		return err
	}
	answer := Answer{Outcome: in.Outcome, Type: in.Type, Body: body}
	v := l.judge(answer, false)
	if v.outcome == "" && v.err == nil {
		return errNoOutcome(l, in.Outcome)
	}

	h := l.happening(DidReply)
	h.MessageID, h.Outcome, h.ReplyType = in.ID, cmp.Or(v.outcome, in.Outcome), v.replyType
	h.Detail = in.Reason
	t.noteRemoteLock(l, in.Lock)
	if !l.x.Open || ref.try != l.x.Try {
		h.Type = DidLateReply
		t.record(h)
		if h.Outcome == wire.Success && slices.Contains(l.x.GivenUp, ref.try) {
			t.warn(l.path, l.name()+" succeeded after it was given up on; check that its effect does not stand")
		}
		return nil
	}
	h.Attempt, h.Micros = l.x.Attempts, max(int64(t.now-l.x.Since), 0)
	t.record(h)
	t.conclude(l, answer, v)
	return nil
}

// dropped keeps a trace of a reply that never reached its command.
func (t *turn) dropped(in *Input) {
	if ref, known := t.s.findTry(in.ID); known {
		h := legOf(frameAt(t.def, t.s, ref.path), ref.undo).happening(DidDrop)
		h.MessageID, h.ReplyType, h.Detail = in.ID, in.Type, in.Reason
		t.record(h)
	}
}

func errNoOutcome(l leg, outcome string) error {
	const remedy = "set saga-outcome to success, failure or retry, or give the step an on_reply outcome"
	if outcome == "" {
		return refuse(ErrInvalid, "the reply to %s has no outcome; %s", l.name(), remedy)
	}
	return refuse(ErrInvalid, "the reply to %s has the outcome %.40q; %s", l.name(), outcome, remedy)
}

func isOutcome(s string) bool { return s == wire.Success || s == wire.Failure || s == wire.Retry }

// verdict is what an answer means for its step.
type verdict struct {
	// outcome is empty if neither the answer nor a handler gives one.
	outcome string
	// claimed is the answer's own outcome, if it has one.
	claimed   string
	replyType string
	update    *update
	// err is a broken schema or a failed expression.
	err error
}

// succeeded is false of an answer whose outcome cannot be told.
func (v verdict) succeeded() bool { return cmp.Or(v.outcome, v.claimed) == wire.Success }

// judge reads an answer and changes nothing. An operator's word is final: no
// handler overrides it.
func (l leg) judge(a Answer, final bool) verdict {
	v := verdict{replyType: a.Type}
	if isOutcome(a.Outcome) {
		v.outcome, v.claimed = a.Outcome, a.Outcome
	}
	command := l.action.Command
	if command != nil && a.Type == "" && len(command.Replies) == 1 && cmp.Or(v.outcome, wire.Success) == wire.Success {
		for only := range command.Replies {
			v.replyType = only
		}
	}
	handler, named := lookUp(l, l.action.OnReply, v.replyType)
	if !named {
		handler = l.action.OnReply[model.AnyReply]
	}

	vars := withVar{l.frame, "reply", a.Body}
	if handler != nil && handler.Outcome != nil && !final {
		if v.outcome, v.err = evalOutcome(handler, vars); v.err != nil {
			return v
		}
	}
	if v.outcome == "" {
		return v
	}
	if a.Type == "" && v.outcome != wire.Success && v.claimed != wire.Success {
		// Only a success, by its own word or a handler's, has the one declared type.
		v.replyType, named = "", false
	}
	if v.err = l.checkSchema(v, a.Body); v.err != nil {
		return v
	}
	var set []model.Assignment
	if handler != nil && (named || v.outcome == wire.Success) {
		set = handler.Set
	}
	if v.update, v.err = prepare(l.frame, set, vars); v.err != nil {
		v.err = fmt.Errorf("on_reply: %w", v.err)
	}
	return v
}

func evalOutcome(h *model.Handler, vars withVar) (string, error) {
	outcome, err := h.Outcome.Text(vars)
	switch {
	case err != nil:
		return "", fmt.Errorf("outcome: %w", err)
	case !isOutcome(outcome):
		return "", fmt.Errorf("outcome: %.40q is not success, failure or retry", outcome)
	}
	return outcome, nil
}

// lookUp finds a reply's type among keys. Under Eventuate the type is a class
// name, which a key may give whole or from after its last dot.
func lookUp[V any](l leg, byType map[string]V, replyType string) (V, bool) {
	v, ok := byType[replyType]
	if c := l.action.Command; !ok && c != nil && c.Participant.Eventuate {
		v, ok = byType[replyType[strings.LastIndexByte(replyType, '.')+1:]]
	}
	return v, ok && replyType != model.AnyReply
}

func (l leg) checkSchema(v verdict, body any) error {
	command := l.action.Command
	if command == nil {
		return nil
	}
	success, listed := lookUp(l, command.Replies, v.replyType)
	failure, isFailure := lookUp(l, command.Failures, v.replyType)
	var err error
	switch {
	case v.outcome == wire.Success && listed:
		err = success.Validate(body)
	case isFailure && (v.outcome == wire.Failure || v.claimed == wire.Failure):
		err = failure.Validate(body)
	case v.outcome == wire.Success && v.claimed != wire.Failure && len(command.Replies) > 0:
		declared := strings.Join(slices.Sorted(maps.Keys(command.Replies)), ", ")
		err = fmt.Errorf("its type is %.200q, and %s declares %s", v.replyType, command.Name, declared)
	}
	if err != nil {
		return fmt.Errorf("the reply breaks its schema: %w", err)
	}
	return nil
}

// conclude acts on the answer to a leg's current try.
func (t *turn) conclude(l leg, a Answer, v verdict) {
	t.close(l)
	took := cmp.Or(v.outcome, v.claimed, wire.Success) == wire.Success
	if l.action.Kind == model.Call {
		// A child's effects follow from how it ended, whatever a handler makes of that.
		took = a.Outcome == wire.Success
		if took && v.err == nil && v.outcome != wire.Success {
			v.err = fmt.Errorf("%s completed, and on_reply made that a %s", l.name(), v.outcome)
		}
	}
	if v.err != nil {
		t.noteFault(l.frame, v.err)
	}

	switch {
	case v.err != nil && !l.canRollBack():
		t.edit(l.path).Kept = &a
		t.stick(l.path, v.err.Error())
	case v.err != nil && took:
		t.push(l.frame)
		t.failStep(l.frame, Abandoned, v.err.Error())
	case v.err != nil:
		t.failStep(l.frame, Failed, v.err.Error())
	case v.outcome != wire.Success:
		t.store(v.update)
		t.unsuccessful(l, v.outcome == wire.Failure, whyNot(a, v))
	case took || l.undo:
		t.store(v.update)
		t.succeed(l)
	default:
		t.store(v.update)
		t.finish(l.frame, Completed)
	}
}

// whyNot puts an unsuccessful answer in a few words.
func whyNot(a Answer, v verdict) string {
	why := cmp.Or(a.Reason, v.replyType)
	if fields, ok := a.Body.(map[string]any); ok && why == "" {
		for _, key := range []string{"reason", "error", "message"} {
			if text, ok := fields[key]; ok {
				why = value.Text(text)
				break
			}
		}
	}
	if v.outcome == wire.Retry {
		return fmt.Sprintf("%.300s", cmp.Or(why, "the participant asked for another try"))
	}
	return fmt.Sprintf("%.300s", cmp.Or(why, wire.Failure))
}
