package batch

import (
	"fmt"

	"github.com/sagarun/sagarun/internal/core"
	"github.com/sagarun/sagarun/internal/model"
	"github.com/sagarun/sagarun/internal/store"
	"github.com/sagarun/sagarun/internal/value"
)

// Admitted is a start whose id and input have been checked.
type Admitted struct {
	def   *model.Definition
	input any
	body  []byte
	locks []string
}

// Admit checks a start. It needs no store, so callers do it before they queue.
func Admit(def *model.Definition, id string, input any, sizeLimit int) (*Admitted, error) {
	if err := core.CheckID(id); err != nil {
		return nil, err
	}
	a := &Admitted{def: def, input: input, body: value.Encode(input)}
	if len(a.body) > sizeLimit {
		return nil, TooLarge("input", len(a.body), sizeLimit)
	}
	var err error
	if a.locks, err = core.Admit(def, id, input); err != nil {
		return nil, err
	}
	return a, nil
}

// TooLarge is the error for something over the size limit.
func TooLarge(what string, size, limit int) error {
	return problem(core.ErrInvalid, "the %s is %d bytes long, and the limit is %d (max_size)", what, size, limit)
}

// start makes a saga, unless the same one exists.
func (b *batch) start(id string, a *Admitted) error {
	if s := b.find(id); s != nil {
		switch {
		case s.damage != nil:
			return errDamaged(s)
		case s.row.Name != a.def.Name:
			return problem(ErrConflict, "conflict: the id %q belongs to a %s saga; choose another id", id, s.row.Name)
		case !value.Equal(s.state.Input, a.input):
			return problem(ErrConflict, "conflict: saga %q exists, with other input; give the same input, or another id", id)
		}
		return nil
	}

	key := b.nextKey()
	in := &core.Input{
		Kind: core.Start, SagaID: id, Nonce: core.NewNonce(key, b.Random.Uint64()),
		Revision: a.def.Revision, Body: a.body, Value: a.input,
	}
	if b.SizeLimit != core.DefaultSizeLimit {
		in.SizeLimit = b.SizeLimit
	}
	if len(a.locks) == 0 {
		return b.create(a.def, in)
	}
	var rival store.Claimant
	switch rival, in.Blocked = b.tx.Rival(a.locks, key, true); {
	case in.Blocked && a.def.FailLocked:
		return problem(ErrConflict, "conflict: %s; start it again when that saga has ended", b.describe(rival))
	case in.Blocked:
		b.tx.Queue(a.locks, key)
	default:
		b.tx.Hold(a.locks, key)
	}
	err := b.create(a.def, in)
	if err != nil {
		b.release(key)
	}
	return err
}

func (b *batch) startChild(in *core.Input) {
	err := b.lockForChild(in)
	if err == nil {
		err = b.create(in.Target, in)
	}
	if err != nil {
		letter := core.NotStarted(in, err.Error())
		b.mail(&letter)
	}
}

// lockForChild takes a child's locks in its root's name. A child never waits:
// its family may hold what the other saga is waiting for.
func (b *batch) lockForChild(in *core.Input) error {
	if len(in.Target.Locks) == 0 {
		return nil
	}
	input, err := value.Decode(in.Body)
	if err != nil {
		return err
	}
	locks, err := core.Admit(in.Target, in.SagaID, input)
	if err != nil {
		return err
	}
	if rival, blocked := b.tx.Rival(locks, in.Parent.Root, false); blocked {
		return problem(ErrConflict, "%s", b.describe(rival))
	}
	b.tx.Hold(locks, in.Parent.Root)
	return nil
}

func (b *batch) release(root int64) {
	for _, next := range b.tx.Release(root) {
		b.mail(&core.Letter{To: next, Input: core.Input{Kind: core.Grant}})
	}
}

func (b *batch) describe(c store.Claimant) string {
	var id string
	if s := b.sagas[c.Saga]; s != nil {
		id = s.row.ID
	} else {
		id = b.tx.IDOf(c.Saga)
	}
	if c.Held {
		return fmt.Sprintf("the lock %s is held by saga %s", c.Lock, id)
	}
	return fmt.Sprintf("the lock %s goes next to saga %s", c.Lock, id)
}

func (b *batch) create(def *model.Definition, in *core.Input) error {
	b.storeRevision(def)
	s := &saga{def: def, state: &core.State{}, fresh: true}
	s.row = store.Record{Key: core.NonceKey(in.Nonce), ID: in.SagaID, Name: def.Name, Created: b.tx.Now()}
	if in.Parent != nil {
		s.row.Root = in.Parent.Root
	}
	return b.decide(s, in)
}

// nextKey draws a key that sorts by time, so that new rows lie together. If two
// machines draw the same one, a batch fails and draws again.
func (b *batch) nextKey() int64 {
	const randomBits = 21
	millis := int64(b.tx.Now()) / 1000
	b.lastKey = max(b.lastKey+1, millis<<randomBits|int64(b.Random.Uint64()>>(64-randomBits+1)))
	return b.lastKey
}
