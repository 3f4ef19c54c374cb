// Package upkeep checks and trims a store that may be in use.
package upkeep

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"math"

	"github.com/sagarun/sagarun/internal/batch"
	"github.com/sagarun/sagarun/internal/core"
	"github.com/sagarun/sagarun/internal/store"
)

// Mismatch is a saga whose stored state is not the one that its history gives.
type Mismatch struct {
	ID      string `json:"id"`
	Problem string `json:"problem"`
	// Repairable is set if the history is sound, so that the state can be made from it.
	Repairable bool `json:"repairable"`
	Repaired   bool `json:"repaired"`

	key int64
}

// Verifier holds sagas to their histories.
type Verifier struct {
	DB store.DB `json:"-"`
	// Repair replaces a state that does not match, where the history is sound.
	Repair bool `json:"-"`

	Checked    int64      `json:"checked"`
	Mismatches []Mismatch `json:"mismatches"`

	library batch.Library
}

// pageSize keeps transactions short, so that SQLite can recycle its log meanwhile.
const pageSize = 200

// All checks every saga, and calls progress after each page.
func (v *Verifier) All(ctx context.Context, progress func()) error {
	for from := int64(math.MinInt64); ; progress() {
		var rows []store.Record
		err := v.verify(ctx, func(tx *store.Tx) ([]store.Record, error) {
			rows = tx.From(from, pageSize)
			return rows, nil
		})
		if err != nil || len(rows) < pageSize {
			return err
		}
		from = rows[len(rows)-1].Key + 1
	}
}

// One checks the saga with this id.
func (v *Verifier) One(ctx context.Context, id string) error {
	return v.verify(ctx, func(tx *store.Tx) ([]store.Record, error) {
		if row, found := tx.Find(id); found {
			return []store.Record{row}, nil
		}
		return nil, batch.NoSaga(id)
	})
}

func (v *Verifier) verify(ctx context.Context, pick func(*store.Tx) ([]store.Record, error)) error {
	var found []Mismatch
	var rows []store.Record
	err := store.View(ctx, v.DB, func(tx *store.Tx) (err error) {
		rows, err = pick(tx)
		for i := range rows {
			if r, problem := v.check(tx, &rows[i]); problem != nil {
				found = append(found, Mismatch{ID: rows[i].ID, Problem: problem.Error(), Repairable: r != nil, key: rows[i].Key})
			}
		}
		return err
	})
	if err != nil {
		return err
	}
	v.Checked += int64(len(rows))
	for _, m := range found {
		if v.Repair && m.Repairable {
			if m.Repaired, err = v.repair(ctx, m.key); err != nil {
				return err
			}
		}
		v.Mismatches = append(v.Mismatches, m)
	}
	return nil
}

// check returns what a saga's history gives, if that is sound, and how the saga differs.
func (v *Verifier) check(tx *store.Tx, row *store.Record) (*rebuilt, error) {
	r, err := rebuild(tx, &v.library, row)
	if err != nil {
		return nil, err
	}
	var stored core.State
	if err := stored.Apply(tx.Pieces(row, 0)...); err != nil {
		return r, err
	}
	switch due := r.state.Due(); {
	case row.Version != r.version:
		err = fmt.Errorf("its row is at version %d, and its history at %d", row.Version, r.version)
	case !bytes.Equal(stored.Encode(), r.state.Encode()):
		err = errors.New("its stored state is not the one that its history gives")
	case row.Revision != r.def.Revision:
		err = fmt.Errorf("its row names the revision %.80q, and its history %s", row.Revision, r.def.Revision)
	case row.Status != r.state.Status:
		err = fmt.Errorf("it is listed as %.20s, and its history leaves it %s", row.Status, r.state.Status)
	case due != 0 && (row.Due == 0 || row.Due > due):
		err = errors.New("its row would not wake it for its next timer")
	}
	return r, err
}

// repair looks again with the saga held, because an engine may have moved it since.
func (v *Verifier) repair(ctx context.Context, key int64) (sound bool, err error) {
	err = store.Update(ctx, v.DB, func(tx *store.Tx) error {
		for _, was := range tx.Take([]int64{key}) {
			r, problem := v.check(tx, &was)
			if sound = r != nil; sound && problem != nil {
				row := was
				row.Version, row.Revision, row.State = r.version, r.def.Revision, r.state.Encode()
				row.Status, row.Reason, row.Due = r.state.Status, r.state.Reason(), r.state.Due()
				tx.DropPieces(key)
				tx.Replace(&was, &row)
				tx.Announce()
			}
		}
		return nil
	})
	return sound, err
}
