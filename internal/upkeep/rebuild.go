package upkeep

import (
	"bytes"
	"errors"
	"fmt"
	"slices"

	"github.com/sagarun/sagarun/internal/batch"
	"github.com/sagarun/sagarun/internal/core"
	"github.com/sagarun/sagarun/internal/model"
	"github.com/sagarun/sagarun/internal/store"
)

// rebuilt is a saga as its history alone has it.
type rebuilt struct {
	def     *model.Definition
	state   core.State
	version int64
}

// rebuild gives the core every input of a saga's history again.
func rebuild(tx *store.Tx, library *batch.Library, row *store.Record) (*rebuilt, error) {
	r := &rebuilt{}
	for more := true; more; {
		entries := tx.History(row.Key, r.version, pageSize)
		for i := range entries {
			if err := r.replay(tx, library, &entries[i]); err != nil {
				return nil, err
			}
		}
		more = len(entries) == pageSize
	}
	switch {
	case r.version < max(row.Version, 1):
		return nil, fmt.Errorf("its history ends at entry %d of %d", r.version, row.Version)
	case r.state.ID != row.ID || core.NonceKey(r.state.Nonce) != row.Key:
		return nil, errors.New("its history is another saga's")
	}
	return r, nil
}

func (r *rebuilt) replay(tx *store.Tx, library *batch.Library, e *store.Entry) (err error) {
	in := &e.Input
	switch r.version++; {
	case e.Version != r.version:
		return fmt.Errorf("entry %d of its history is missing", r.version)
	case e.Err != nil:
		return e.Err
	case in.Kind == core.Migrate || r.def == nil:
		if in.Target, err = library.Revision(tx, in.Revision); err != nil {
			return err
		}
		if r.def == nil {
			r.def = in.Target
		}
	}
	fx, err := r.decide(in, e.At)
	switch {
	case err != nil:
		return fmt.Errorf("entry %d of its history cannot be applied: %w", r.version, err)
	case !slices.EqualFunc(fx.History, e.History, alike):
		return fmt.Errorf("entry %d of its history is not what follows from its input", r.version)
	case in.Kind == core.Migrate:
		r.def = in.Target
	}
	return nil
}

// decide survives a damaged entry, which may hold an input that no engine would give.
func (r *rebuilt) decide(in *core.Input, at core.Instant) (fx *core.Effects, err error) {
	defer func() {
		if cause := recover(); cause != nil {
			err = fmt.Errorf("%v", cause)
		}
	}()
	return core.Decide(r.def, &r.state, in, at)
}

// alike leaves out the wording, which a later release may improve.
func alike(a, b core.Happening) bool {
	return a.Type == b.Type && a.Step == b.Step && a.Phase == b.Phase && a.MessageID == b.MessageID &&
		a.Outcome == b.Outcome && a.Child == b.Child && bytes.Equal(a.Body, b.Body)
}
