package simulate

import (
	"cmp"
	"context"
	"errors"

	"github.com/sagarun/sagarun/internal/core"
	"github.com/sagarun/sagarun/internal/store"
)

// db is one node's connection to the store. Its transactions are stretches of
// the one that holds the run, and a savepoint takes back one that is to fail.
type db struct {
	store.Conn
	node  *node
	epoch uint64
}

var errInjected = errors.New("injected failure of the store")

func (d *db) Now() core.Instant { return d.node.now }
func (d *db) Epoch() uint64     { return d.epoch }

func (d *db) Read(_ context.Context, fn func(store.Conn) error) error { return fn(d) }

func (d *db) Write(_ context.Context, fn func(store.Conn) error) error {
	w := d.node.world
	var injected error
	if w.strikes(commitFails) {
		injected = errInjected
	} else if w.strikes(commitRaces) {
		injected = store.ErrRetry
	}
	if injected != nil {
		d.Exec("SAVEPOINT doomed")
		err := fn(d)
		d.Exec("ROLLBACK TO doomed")
		d.Exec("RELEASE doomed")
		return cmp.Or(d.Err(), err, injected)
	}

	if err := fn(d); err != nil || d.Err() != nil {
		return cmp.Or(d.Err(), err)
	}
	for _, other := range w.nodes {
		if other != d.node {
			other.db.epoch++
		}
	}
	w.agenda = w.tx().Agenda()
	if w.strikes(commitInDoubt) {
		return errInjected
	}
	return nil
}

// tx is the store as an onlooker reads it.
func (w *world) tx() *store.Tx { return &store.Tx{Conn: w.conn} }

// stored is a saga as the store has it.
type stored struct {
	store.Record
	state *core.State
}

func (w *world) load(where string) []stored {
	var keys []int64
	for _, r := range w.conn.Query(`SELECT key FROM sagas WHERE ` + where) {
		keys = append(keys, r.Int(0))
	}
	var sagas []stored
	for _, row := range w.tx().Take(keys) {
		s := stored{row, &core.State{}}
		if err := s.state.Apply(w.tx().Pieces(&row, 0)...); err != nil {
			w.fail(checkStore, "saga %s: %v", row.ID, err)
			return nil
		}
		sagas = append(sagas, s)
	}
	return sagas
}
