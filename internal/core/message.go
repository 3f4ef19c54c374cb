package core

import (
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/sagarun/sagarun/internal/model"
	"github.com/sagarun/sagarun/internal/value"
	"github.com/sagarun/sagarun/internal/wire"
)

// A message's properties must fit one AMQP frame, and each name a short string.
const (
	maxHeaderName  = 200
	maxHeadersSize = 32 << 10
)

// request is an action's "with" and "headers", evaluated and checked.
type request struct {
	body    []byte
	headers map[string]string
}

func (l leg) render() (request, error) {
	var with any = map[string]any{}
	var req request
	var err error
	if l.action.With != nil {
		if with, err = l.action.With.Eval(l.frame); err != nil {
			return req, fmt.Errorf("with: %w", err)
		}
	}
	if req.body, err = encodeWithin(with, l.state.sizeLimit()); err != nil {
		return req, fmt.Errorf("with: %w", err)
	}
	switch a := l.action; {
	case a.Command != nil:
		err = a.Command.Payload.Validate(with)
	case a.Event != nil:
		err = a.Event.Schema.Validate(with)
	default:
		id, _ := l.state.childOf(l.state.MessageID(l.path, l.undo, l.x.Try+1), a.Child.Name)
		if _, err := Admit(a.Child, id, with); err != nil {
			return req, fmt.Errorf("with: %w", err)
		}
	}
	if err != nil {
		return req, fmt.Errorf("with: it does not fit %s: %w", l.name(), err)
	}
	if req.headers, err = l.renderHeaders(); err != nil {
		return req, fmt.Errorf("headers: %w", err)
	}
	return req, nil
}

func (l leg) renderHeaders() (map[string]string, error) {
	if l.action.Headers == nil {
		return nil, nil
	}
	v, err := l.action.Headers.Eval(l.frame)
	if err != nil {
		return nil, err
	}
	fields, ok := v.(map[string]any)
	if !ok {
		return nil, errNotAnObject
	}
	headers, size := make(map[string]string, len(fields)), 0
	for _, name := range slices.Sorted(maps.Keys(fields)) {
		if name == "" || len(name) > maxHeaderName || strings.HasPrefix(strings.ToLower(name), "saga-") {
			return nil, fmt.Errorf("%.40q cannot name a header: use 1 to %d bytes, not starting saga-", name, maxHeaderName)
		}
		headers[name] = value.Text(fields[name])
		size += len(name) + len(headers[name]) + 8
	}
	if size > maxHeadersSize {
		return nil, fmt.Errorf("they are %d bytes long, and the limit is %d", size, maxHeadersSize)
	}
	return headers, nil
}

func (l leg) message(id string, req request) *wire.Message {
	m := &wire.Message{
		ID: id, SagaID: l.state.ID, SagaName: l.def.Name, Step: l.path, Phase: phaseName(l.undo),
		Headers: req.headers, Body: req.body,
	}
	if e := l.action.Event; e != nil {
		m.Kind, m.Type, m.Exchange, m.RoutingKey, m.Eventuate = wire.Event, e.Type, e.Exchange, e.RoutingKey, e.Eventuate
		return m
	}
	c := l.action.Command
	p := c.Participant
	m.Kind, m.Type, m.RoutingKey = wire.Command, c.Type, c.RoutingKey
	m.Channel, m.Exchange, m.Declare, m.Eventuate = p.Channel, p.Exchange, p.Declare, p.Eventuate
	if l.action.Kind == model.Notify {
		m.Kind = wire.Notification
	}
	if do := l.node().Do; l.undo && sameChannel(l.step) && do != nil && do.Try > 0 {
		m.Undoes = l.state.MessageID(l.path, false, do.Try)
	}
	return m
}

// sameChannel reports whether a step's compensation goes where its action went.
func sameChannel(step *model.Step) bool {
	if step.Action == nil || step.Action.Command == nil || step.Undo.Command == nil {
		return false
	}
	do, undo := step.Action.Command.Participant, step.Undo.Command.Participant
	return do.Channel == undo.Channel
}

func (t *turn) post(o Outgoing) int {
	t.s.Sent++
	o.Seq = t.s.Sent
	t.out.Send = append(t.out.Send, o)
	return o.Seq
}

// sendCommand sends, or sends again, the command that a leg has open.
func (t *turn) sendCommand(l leg, id, kind string) {
	if l.x.Seq != 0 {
		t.out.Withdraw = append(t.out.Withdraw, l.x.Seq)
	}
	t.setUnsent(l.x, false)
	o := Outgoing{Message: l.message(id, request{l.x.Body, l.x.Headers})}
	if timeout := l.action.Timeout; timeout > 0 {
		o.Slack = max(min(timeout/20, time.Second), time.Microsecond)
		t.arm(l.path, t.now.Add(timeout))
	}
	l.x.Seq = t.post(o)

	h := l.happening(kind)
	h.MessageID, h.Attempt = id, l.x.Attempts
	if kind == DidSend {
		h.Body = l.x.Body
	}
	t.record(h)
}

// announce sends a message that has no answer. The saga goes on at once, but
// cannot end until the broker has taken it.
func (t *turn) announce(l leg, id string, req request) {
	l.x.Seq = t.post(Outgoing{Message: l.message(id, req), Watched: true})
	t.setUnsent(l.x, true)

	h := l.happening(DidNotify)
	if l.action.Kind == model.Publish {
		h.Type = DidPublish
	}
	h.MessageID, h.Body = id, req.body
	t.record(h)
}

func (t *turn) setUnsent(x *Exchange, unsent bool) {
	switch {
	case unsent && !x.Unsent:
		t.s.index.unsent++
	case !unsent && x.Unsent:
		t.s.index.unsent--
	}
	x.Unsent = unsent
}

// sent takes the news that the broker has a message. A command's timeout runs
// from now.
func (t *turn) sent(id string) {
	ref, ok := t.s.findTry(id)
	if !ok {
		t.unlockSent(id)
		return
	}
	l := legOf(frameAt(t.def, t.s, ref.path), ref.undo)
	if ref.try != l.x.Try || (!l.x.Unsent && !l.x.Open) {
		return
	}
	n := t.edit(l.path)
	t.setUnsent(l.x, false)
	switch {
	case !l.x.Open:
		l.x.Seq = 0
	case l.action.Timeout > 0 && n.Stuck == "":
		t.arm(l.path, t.now.Add(l.action.Timeout))
	}
}
