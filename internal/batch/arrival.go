package batch

import (
	"bytes"
	"cmp"
	"errors"

	"github.com/sagarun/sagarun/internal/core"
	"github.com/sagarun/sagarun/internal/value"
	"github.com/sagarun/sagarun/internal/wire"
)

// arrival is a reply or an event, from the broker or from among the parked.
type arrival struct {
	wire.Delivery
	// At most one of these requests took it from among the parked.
	replay, drop *Request
	body         any
	// err is why it cannot be used, where that is plain before any saga is loaded.
	err error

	// An event may be awaited under some topics, and may start or be part of
	// some sagas.
	topics  []string
	targets []target
}

func (b *batch) readArrivals() []arrival {
	arrivals := make([]arrival, 0, len(b.work.Deliveries))
	for _, d := range b.work.Deliveries {
		arrivals = append(arrivals, b.read(d, nil))
	}
	taken := map[int64]bool{}
	for _, r := range b.work.Requests {
		n := cmp.Or(r.Replay, r.Drop)
		if n == 0 {
			continue
		}
		r.Err, r.Changed = NoParked(n), false
		switch p, ok := b.tx.TakeParked(n); {
		case !ok || taken[n]:
		case r.Replay != 0:
			arrivals = append(arrivals, b.read(p.Delivery, r))
		default:
			arrivals = append(arrivals, arrival{Delivery: p.Delivery, drop: r, err: errors.New(p.Reason)})
		}
		taken[n] = true
	}
	return arrivals
}

func (b *batch) read(d wire.Delivery, replay *Request) arrival {
	a := arrival{Delivery: d, replay: replay}
	switch {
	case d.Unusable != "":
		a.err = errors.New(d.Unusable)
	case len(d.Body) > b.SizeLimit:
		a.err = TooLarge("body", len(d.Body), b.SizeLimit)
	case len(a.json()) == 0:
		a.body = map[string]any{}
	default:
		if a.body, a.err = value.Decode(a.json()); a.err != nil {
			a.err = problem(core.ErrInvalid, "the body is not usable JSON: %v", a.err)
		}
	}
	if d.Event && d.Unusable == "" {
		b.route(&a)
	}
	return a
}

// json is the body without the byte-order mark that some .NET writers add.
func (a *arrival) json() []byte { return bytes.TrimSpace(bytes.TrimPrefix(a.Body, []byte("\ufeff"))) }

// arrive uses a message or parks it. Either way it can then be acknowledged.
func (b *batch) arrive(a *arrival) {
	err := a.err
	switch {
	case a.drop != nil:
		b.drop(a)
		return
	case a.Event:
		err = errors.Join(err, b.takeEvent(a))
	case err == nil:
		err = b.takeReply(a)
	}

	switch {
	case a.replay != nil && err != nil:
		a.replay.Err = problem(core.ErrRefused, "parked message %d still cannot be used: %v", a.replay.Replay, err)
	case a.replay != nil:
		a.replay.Err, a.replay.Changed = nil, true
		b.tx.DropParked(a.replay.Replay)
	case err != nil:
		b.tx.Park(a.Delivery, err.Error())
		b.result.Parked = append(b.result.Parked, Parked{a.Delivery, err.Error()})
	}
}

func (b *batch) drop(a *arrival) {
	a.drop.Err, a.drop.Changed = nil, true
	b.tx.DropParked(a.drop.Drop)
	if key, ours := core.MessageKey(a.CorrelationID); ours && !a.Event && b.sagas[key] != nil {
		// Only a damaged saga refuses this, and the message goes all the same.
		_ = b.decide(b.sagas[key], &core.Input{Kind: core.Dropped, ID: a.CorrelationID, Type: a.Type, Reason: "it was parked because " + a.err.Error()})
	}
}

func (b *batch) takeReply(a *arrival) error {
	if a.CorrelationID == "" {
		return errors.New("it has no correlation_id; a reply must copy the command's")
	}
	key, ours := core.MessageKey(a.CorrelationID)
	s := b.sagas[key]
	if !ours || s == nil {
		return errors.New("its correlation_id names no known command")
	}
	in := &core.Input{
		Kind: core.Reply, ID: a.CorrelationID, Outcome: a.Outcome, Type: a.Type, Lock: a.Lock,
		Body: a.json(), Value: a.body,
	}
	if a.replay != nil {
		in.Reason = "replayed from the parked messages"
	}
	return b.decide(s, in)
}
