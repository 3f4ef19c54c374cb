package batch

import (
	"cmp"
	"crypto/sha256"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/sagarun/sagarun/internal/core"
	"github.com/sagarun/sagarun/internal/expr"
	"github.com/sagarun/sagarun/internal/model"
	"github.com/sagarun/sagarun/internal/store"
	"github.com/sagarun/sagarun/internal/wire"
)

// target is a saga that an event starts, or a choreography's run that it is in.
type target struct {
	id    string
	start *Admitted
	// event is the event's name in a choreography.
	event string
	// follow is set if the run is only to be followed, not begun.
	follow bool
}

// topic says which kind of event this is, whatever a definition calls it.
func topic(e *model.Event) string { return fmt.Sprintf("%q %q %q", e.Exchange, e.RoutingKey, e.Type) }

// is reports whether a delivery is this event. One with no type goes by its
// routing key, as does one whose routing key is the event's very name.
func is(d *wire.Delivery, e *model.Event) bool {
	if d.Exchange != e.Exchange {
		return false
	}
	if e.Eventuate {
		return d.Type == e.Type
	}
	return routed(d, e) && (d.Type == e.Type || d.Type == "" || d.RoutingKey == e.Type)
}

func routed(d *wire.Delivery, e *model.Event) bool {
	return d.Exchange == e.Exchange && !e.Eventuate && topicMatch(strings.Split(e.RoutingKey, "."), strings.Split(d.RoutingKey, "."))
}

// topicMatch follows a topic exchange: * stands for one word and # for any number.
func topicMatch(pattern, words []string) bool {
	// reach[i] is whether the pattern so far can match the first i words.
	reach := make([]bool, len(words)+1)
	reach[0] = true
	for _, p := range pattern {
		next := make([]bool, len(reach))
		for i := range next {
			if p == "#" {
				next[i] = reach[i] || (i > 0 && next[i-1])
			} else {
				next[i] = i > 0 && reach[i-1] && (p == "*" || p == words[i-1])
			}
		}
		reach = next
	}
	return reach[len(words)]
}

// route works out whom an event concerns.
func (b *batch) route(a *arrival) {
	if b.listening == nil {
		b.listening = b.listeners(b.tx)
	}
	unreadable, wanted := a.err != nil, false
	var near *model.Event
	for _, l := range b.listening {
		for _, e := range l.events {
			if !l.current && !l.awaits[e.Name] && l.def.Choreography == nil {
				continue // only the current revision starts sagas
			}
			if !is(&a.Delivery, e) {
				if routed(&a.Delivery, e) && e.Type == e.Name && !strings.ContainsAny(e.RoutingKey, "*#") {
					near = e
				}
				continue
			}
			if wanted = true; !unreadable {
				a.err = errors.Join(a.err, b.concern(a, l, e))
			}
		}
	}
	switch {
	case wanted:
	case near != nil:
		a.err = fmt.Errorf("it has the routing key of %s, but its type is %q; say so in the event's type", near.Name, a.Type)
	case b.catalog.Partial:
		a.err = errors.New("no saga listens for it, but the spec directory has errors; mend them, then replay it")
	case a.replay != nil:
		a.err = errors.New("no saga listens for it")
	default:
		a.err = nil
		b.result.Ignored = append(b.result.Ignored, cmp.Or(a.Type, a.RoutingKey))
	}
}

func (b *batch) concern(a *arrival, l *listener, e *model.Event) error {
	if err := e.Schema.Validate(a.body); err != nil {
		return fmt.Errorf("it breaks the schema of %s in %s: %w", e.Name, l.def.Name, err)
	}
	if l.awaits[e.Name] && !slices.Contains(a.topics, topic(e)) {
		a.topics = append(a.topics, topic(e))
	}
	var t *target
	var err error
	vars := expr.Map{"event": a.body}
	switch on := l.def.StartOn; {
	case l.def.Choreography != nil:
		t, err = b.runOf(l.def, vars)
		if t != nil {
			t.event, t.follow = e.Name, !l.current
		}
	case l.current && on != nil && on.Event.Name == e.Name:
		t, err = b.startedBy(l.def, a, vars)
	}
	if err != nil {
		return fmt.Errorf("%s: %w", l.def.Name, err)
	}
	if t != nil {
		a.targets = append(a.targets, *t)
	}
	return nil
}

func (b *batch) runOf(def *model.Definition, vars expr.Map) (*target, error) {
	correlation, err := def.Choreography.Correlate.Text(vars)
	if err != nil {
		return nil, fmt.Errorf("correlate: %w", err)
	}
	t := &target{id: defaultID(def.Name, correlation)}
	t.start, err = Admit(def, t.id, map[string]any{"correlation": correlation}, b.SizeLimit)
	return t, err
}

func (b *batch) startedBy(def *model.Definition, a *arrival, vars expr.Map) (*target, error) {
	on := def.StartOn
	wanted, err := on.When.Bool(vars)
	if err != nil {
		return nil, fmt.Errorf("start_on: when: %w", err)
	}
	if !wanted {
		return nil, nil
	}
	t, input := &target{id: defaultID(def.Name, a.ID)}, a.body
	if on.ID != nil {
		if t.id, err = on.ID.Text(vars); err != nil {
			return nil, fmt.Errorf("start_on: id: %w", err)
		}
	} else if a.ID == "" {
		return nil, errors.New("it has no message_id to make a saga id from; set one, or give start_on an id")
	}
	if on.Input != nil {
		if input, err = on.Input.Eval(vars); err != nil {
			return nil, fmt.Errorf("start_on: input: %w", err)
		}
	}
	t.start, err = Admit(def, t.id, input, b.SizeLimit)
	return t, err
}

// defaultID joins a saga's name and what tells its runs apart. What would not
// make a valid id is digested.
func defaultID(name, run string) string {
	if id := name + "-" + run; core.CheckID(id) == nil {
		return id
	}
	sum := sha256.Sum256([]byte(name + "\x00" + run))
	return fmt.Sprintf("%.20s-%x", name, sum[:16])
}

// takeEvent does all that can be done with an event. Each part is safe to
// repeat, so an event parked for one part can be replayed whole.
func (b *batch) takeEvent(a *arrival) (err error) {
	body := a.json()
	if len(body) == 0 {
		body = []byte("{}")
	}
	in := core.Input{Kind: core.Event, ID: a.ID, Body: body, Value: a.body}
	for _, topic := range a.topics {
		for _, w := range b.tx.Keep(&store.Event{Topic: topic, MessageID: a.ID, Body: body}, a.body) {
			letter := core.Letter{To: w.Saga, Input: in}
			letter.Input.Path, letter.Input.Type = w.Path, w.Name
			b.mail(&letter)
		}
	}
	for _, t := range a.targets {
		if t.follow && b.find(t.id) == nil {
			continue
		}
		failure := b.start(t.id, t.start)
		if failure == nil && t.event != "" {
			in.Type = t.event
			failure = b.decide(b.find(t.id), &in)
		}
		err = errors.Join(err, failure)
	}
	return err
}

func (b *batch) await(s *saga, a core.Await) {
	w := store.Wait{Saga: s.row.Key, Path: a.Path, Name: a.Event}
	if e, early := b.tx.Await(w, topic(s.def.Events[a.Event]), a.Match, b.tx.Now().Add(-b.KeepEvents)); early {
		b.mail(&core.Letter{To: w.Saga, Input: core.Input{Kind: core.Event, ID: e.MessageID, Path: a.Path, Type: a.Event, Body: e.Body}})
	}
}
