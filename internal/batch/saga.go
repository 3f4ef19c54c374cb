package batch

import (
	"errors"
	"fmt"
	"time"

	"github.com/sagarun/sagarun/internal/core"
	"github.com/sagarun/sagarun/internal/model"
	"github.com/sagarun/sagarun/internal/store"
)

// saga is a saga in memory.
type saga struct {
	// row is as the store has it, but for its State.
	row   store.Record
	def   *model.Definition
	state *core.State
	// large is set once the state is stored in pieces.
	large bool
	size  int
	epoch uint64

	// The rest lasts for one batch.
	fresh   bool
	entries [][]byte
	// woken is set when its row's due time has come.
	woken  bool
	damage error
}

// smallState is the size up to which rewriting a whole state is cheaper than
// storing what changed.
const smallState = 4 << 10

// damagedRetry is how often a damaged saga is looked at, in case it was mended.
const damagedRetry = time.Minute

// load takes every saga that the batch's inputs name.
func (b *batch) load(arrivals []arrival, letters []store.Letter, due []int64) {
	keys := due[:len(due):len(due)]
	var ids []string
	for i := range b.work.Published {
		if p := &b.work.Published[i]; b.wantsSent(p) {
			keys = append(keys, p.Saga)
		}
	}
	for _, l := range letters {
		keys = append(keys, l.To)
	}
	for _, a := range arrivals {
		if key, ok := core.MessageKey(a.CorrelationID); ok && !a.Event {
			keys = append(keys, key)
		}
		for _, t := range a.targets {
			ids = append(ids, t.id)
		}
	}
	for _, r := range b.work.Requests {
		if r.SagaID != "" {
			ids = append(ids, r.SagaID)
		}
	}
	b.byID = b.tx.Keys(ids)
	for _, key := range b.byID {
		keys = append(keys, key)
	}

	var wanted []int64
	for _, key := range keys {
		if s := b.cache.get(key); s != nil && s.epoch == b.tx.Epoch() {
			b.add(s)
		} else {
			wanted = append(wanted, key)
		}
	}
	for _, row := range b.tx.Take(wanted) {
		b.add(b.refresh(row))
	}
}

func (b *batch) add(s *saga) {
	if b.sagas[s.row.Key] == nil {
		s.epoch = b.tx.Epoch()
		b.sagas[s.row.Key], b.order = s, append(b.order, s)
	}
}

// refresh returns the saga that a row describes, reusing what is cached of it.
func (b *batch) refresh(row store.Record) *saga {
	s := b.cache.get(row.Key)
	if s == nil || s.row.Version > row.Version || (s.row.Version < row.Version && !s.large) {
		s = &saga{state: &core.State{}}
	}
	if s.row.Version != row.Version || row.Version <= 0 {
		pieces := b.tx.Pieces(&row, s.row.Version)
		s.damage = s.state.Apply(pieces...)
		for _, piece := range pieces {
			s.size += len(piece)
		}
	}
	s.large, row.State = len(row.State) == 0, nil
	s.row = row

	switch {
	case s.damage != nil:
	case b.poisoned[row.Key] != nil:
		s.damage = b.poisoned[row.Key]
	case core.NonceKey(s.state.Nonce) != row.Key:
		s.damage = errors.New("its stored state is another saga's")
	case b.careful && b.tx.LastVersion(row.Key) != row.Version:
		s.damage = errors.New("its row and its history disagree")
	default:
		s.def, s.damage = b.Library.Revision(b.tx, row.Revision)
	}
	return s
}

func (b *batch) saveSagas() {
	for _, s := range b.order {
		switch {
		case s.damage != nil:
			b.saveDamaged(s)
		case len(s.entries) > 0 || s.woken:
			b.save(s)
		}
		sooner(&b.result.Agenda.Timer, s.row.Due)
	}
}

func (b *batch) save(s *saga) {
	row := s.row
	row.Revision, row.Status, row.Reason = s.def.Revision, s.state.Status, s.state.Reason()
	// A row may say that a timer is due sooner than it is; the saga is then woken
	// for nothing. Most timers are put off by the next reply, and this spares the
	// index a change for each of them.
	if due := s.state.Due(); s.woken || row.Status.Ended() {
		row.Due = due
	} else {
		sooner(&row.Due, due)
	}
	if len(s.entries) > 0 {
		row.Version, row.Updated = row.Version+int64(len(s.entries)), b.tx.Now()
	}

	var piece []byte
	if !s.large {
		row.State = s.state.Encode()
		s.size = len(row.State)
		if s.large = s.size > smallState && len(s.entries) > 0; s.large {
			piece, row.State = row.State, nil
		}
	} else if len(s.entries) > 0 {
		piece = s.state.EncodeChanges()
		s.size += len(piece)
	}
	if s.fresh {
		b.tx.Insert(&row)
	} else {
		b.tx.Replace(&s.row, &row)
	}
	if piece != nil {
		b.tx.AddPiece(row.Key, row.Version, piece)
	}
	for i, entry := range s.entries {
		b.tx.AddEntry(row.Key, s.row.Version+int64(i)+1, entry)
	}
	s.state.Saved()
	row.State = nil
	s.row, s.fresh, s.woken, s.entries = row, false, false, nil
}

// saveDamaged shows a saga as stuck, and leaves its state for someone to mend.
func (b *batch) saveDamaged(s *saga) {
	b.result.Damaged = append(b.result.Damaged, Damage{s.row.ID, s.damage})
	row := s.row
	if !row.Status.Ended() {
		row.Status, row.Reason = core.Stuck, errDamaged(s).Error()
	}
	if row.Due != 0 || s.woken {
		row.Due = b.tx.Now().Add(damagedRetry)
	}
	b.tx.Flag(&s.row, &row)
	s.row = row
}

func errDamaged(s *saga) error { return Damaged(s.row.ID, s.damage) }

// Damaged is the error for a saga that cannot be loaded or decided.
func Damaged(id string, cause error) error {
	return &Problem{ErrDamaged, fmt.Sprintf("saga %s is damaged: %v; run sagarun verify", id, cause)}
}
