package batch

import (
	"fmt"
	"maps"
	"slices"

	"github.com/sagarun/sagarun/internal/core"
	"github.com/sagarun/sagarun/internal/store"
)

// decide gives one input to one saga, and stages all that follows from it.
func (b *batch) decide(s *saga, in *core.Input) error {
	if s.damage != nil {
		return errDamaged(s)
	}
	from, now := s.state.Status, b.tx.Now()
	fx, err := decideSafely(s, in, now)
	if err != nil || !fx.Changed {
		return err
	}
	if in.Kind == core.Migrate {
		s.def = in.Target
		b.storeRevision(s.def)
	}
	s.entries = append(s.entries, core.AppendJSON(nil, &core.Entry{Input: *in, History: fx.History}))

	t := Transition{
		ID: s.row.ID, Name: s.row.Name, Revision: s.def.Revision, Nonce: s.state.Nonce, Key: s.row.Key,
		Root: s.state.Root(), Created: s.row.Created, At: now, From: from, To: s.state.Status, History: fx.History,
	}
	if s.state.Parent != nil {
		t.ParentID = s.state.Parent.ID
	}
	b.result.Transitions = append(b.result.Transitions, t)
	if s.fresh {
		b.add(s)
		b.byID[s.row.ID] = s.row.Key
	}
	b.stage(s, fx)
	return nil
}

func (b *batch) stage(s *saga, fx *core.Effects) {
	key := s.row.Key
	for _, o := range fx.Send {
		b.posts = append(b.posts, store.Outgoing{Saga: key, Outgoing: o, Created: b.tx.Now()})
	}
	for _, seq := range fx.Withdraw {
		b.gone[store.OutboxKey{Saga: key, Seq: seq}] = true
	}
	// Children come before letters, which may be addressed to them.
	for i := range fx.Children {
		b.startChild(&fx.Children[i])
	}
	for i := range fx.Letters {
		b.mail(&fx.Letters[i])
	}
	for _, a := range fx.Await {
		b.await(s, a)
	}
	for _, path := range fx.Unawait {
		b.tx.Unawait(key, path)
	}
	if fx.Unlock {
		b.release(key)
	}
}

func (b *batch) mail(l *core.Letter) {
	b.tx.Mail(l)
	if s := b.sagas[l.To]; s != nil && l.Input.Kind == core.Event {
		b.eventOnItsWay[s] = true
	}
	b.result.Agenda.Letter = b.tx.Now()
}

func (b *batch) deliverLetter(l *store.Letter) {
	s := b.sagas[l.To]
	if l.Err != nil || (s != nil && s.damage != nil) {
		b.tx.DelayLetter(l.N, b.tx.Now().Add(damagedRetry))
		return
	}
	b.tx.DropLetter(l.N)
	if s != nil {
		// A refusal is an answer in itself: a child past its pivot is not aborted,
		// and will report when it ends.
		_ = b.decide(s, &l.Input)
	}
}

// timersUntil allows for a clock that was set back: a timer started in this
// very batch is not due.
func (b *batch) timersUntil() core.Instant { return min(b.work.Timers, b.tx.Now()) }

func (b *batch) fireTimers(key int64) {
	s := b.sagas[key]
	if s == nil {
		return
	}
	if b.eventOnItsWay[s] {
		// The event came first, so its wait must not time out before the letter.
		b.result.MoreTimers = true
		return
	}
	s.woken = true
	if s.damage != nil {
		return
	}
	if due := s.state.Due(); due == 0 || due > b.timersUntil() {
		return
	}
	in := &core.Input{Kind: core.Timer, Until: b.timersUntil()}
	for _, seq := range slices.Sorted(maps.Keys(b.tx.Unsent(key))) {
		if !b.gone[store.OutboxKey{Saga: key, Seq: seq}] {
			in.Unsent = append(in.Unsent, seq)
		}
	}
	_ = b.decide(s, in) // a timer is never refused
}

// panicked is a panic of the core. It may have left a state half changed, so
// the batch starts again with that one saga set aside.
type panicked struct {
	key   int64
	cause any
}

func (p *panicked) Error() string { return fmt.Sprintf("deciding it failed (%v)", p.cause) }

func decideSafely(s *saga, in *core.Input, now core.Instant) (fx *core.Effects, err error) {
	defer func() {
		switch cause := recover(); {
		case cause == nil:
		case s.state.Status == "":
			// A saga that has not started has nothing to spoil, so only the start fails.
			err = problem(core.ErrInvalid, "%s cannot start: %v", s.def.Name, cause)
		default:
			panic(&panicked{s.row.Key, cause})
		}
	}()
	return core.Decide(s.def, s.state, in, now)
}

func (b *batch) guard(fn func()) (err error) {
	defer func() {
		switch cause := recover().(type) {
		case nil:
		case *panicked:
			err = cause
		default:
			panic(cause)
		}
	}()
	fn()
	return nil
}
