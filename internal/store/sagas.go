package store

import (
	"slices"

	"github.com/sagarun/sagarun/internal/core"
)

// Record is a saga's row.
type Record struct {
	Key int64
	// Root is the key of a child's topmost ancestor, or zero.
	Root               int64
	ID, Name, Revision string
	Status             core.Status
	Reason             string
	// Version counts the entries in the saga's history.
	Version          int64
	Created, Updated core.Instant
	// Due is no later than the saga's next timer, or zero if it has none.
	Due core.Instant
	// State is the whole state of a small saga. A large one has Pieces instead.
	State []byte
}

const recordColumns = `key, root, id, name, revision, status, reason, version, created_at, updated_at, due_at`

func scanRecord(r Row) Record {
	rec := Record{
		Key: r.Int(0), Root: r.Int(1), ID: r.Text(2), Name: r.Text(3), Revision: r.Text(4),
		Status: core.Status(r.Text(5)), Reason: r.Text(6), Version: r.Int(7),
		Created: r.Instant(8), Updated: r.Instant(9), Due: r.Instant(10),
	}
	if len(r) > 11 {
		rec.State = r.Bytes(11)
	}
	return rec
}

// Take returns those of these sagas that exist, and keeps other transactions
// from changing them. Call it once.
func (tx *Tx) Take(keys []int64) []Record {
	slices.Sort(keys)
	const query = `SELECT ` + recordColumns + `, state FROM sagas WHERE key = ? /*lock*/`
	return scanAll(tx.QueryEach(query, asArgs(slices.Compact(keys))), scanRecord)
}

// Find returns the saga with this id.
func (tx *Tx) Find(id string) (Record, bool) {
	rows := tx.Query(`SELECT `+recordColumns+`, state FROM sagas WHERE id = ?`, id)
	if len(rows) == 0 {
		return Record{}, false
	}
	return scanRecord(rows[0]), true
}

// Keys returns the keys of those ids that are in use.
func (tx *Tx) Keys(ids []string) map[string]int64 {
	keys := make(map[string]int64, len(ids))
	for _, r := range tx.QueryEach(`SELECT id, key FROM sagas WHERE id = ?`, asArgs(ids)) {
		keys[r.Text(0)] = r.Int(1)
	}
	return keys
}

// Insert adds a saga.
func (tx *Tx) Insert(r *Record) {
	tx.Exec(`/*many*/ INSERT INTO sagas (`+recordColumns+`, state) VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?)`,
		r.Key, orNull(r.Root), r.ID, r.Name, r.Revision, string(r.Status), r.Reason, r.Version,
		int64(r.Created), int64(r.Updated), orNull(r.Due), r.State)
	tx.count(r, 1)
}

// Replace changes a saga that was taken as was. Most transitions change no
// indexed column, and the shorter statement then spares SQLite the indexes.
func (tx *Tx) Replace(was, r *Record) {
	if r.Status == was.Status && r.Revision == was.Revision && r.Reason == was.Reason && r.Due == was.Due {
		tx.Exec(`/*many*/ UPDATE sagas SET version = ?, updated_at = ?, state = ? WHERE key = ?`,
			r.Version, int64(r.Updated), r.State, r.Key)
		return
	}
	tx.Exec(`/*many*/ UPDATE sagas SET version = ?, updated_at = ?, state = ?, revision = ?, status = ?, reason = ?, due_at = ? WHERE key = ?`,
		r.Version, int64(r.Updated), r.State, r.Revision, string(r.Status), r.Reason, orNull(r.Due), r.Key)
	tx.count(was, -1)
	tx.count(r, 1)
}

// AddPiece stores what changed in a large saga's state up to a version.
func (tx *Tx) AddPiece(key, version int64, piece []byte) {
	tx.Exec(`/*many*/ INSERT INTO pieces (saga, version, piece) VALUES (?, ?, ?)`, key, version, piece)
}

// DropPieces removes all the pieces of a saga's state.
func (tx *Tx) DropPieces(key int64) { tx.Exec(`/*many*/ DELETE FROM pieces WHERE saga = ?`, key) }

// Pieces returns what brings a saga's state from a version up to date. From
// version zero, or for a small saga, that is the whole state.
func (tx *Tx) Pieces(r *Record, after int64) [][]byte {
	if len(r.State) > 0 {
		return [][]byte{r.State}
	}
	rows := tx.Query(`SELECT piece FROM pieces WHERE saga = ? AND version > ? ORDER BY version`, r.Key, after)
	return scanAll(rows, func(r Row) []byte { return r.Bytes(0) })
}

// Due returns the sagas whose timers are due by a time, most overdue first.
func (tx *Tx) Due(until core.Instant, limit int) []int64 {
	rows := tx.Query(`SELECT key FROM sagas WHERE due_at <= ? ORDER BY due_at LIMIT ?`, int64(until), int64(limit))
	return scanAll(rows, func(r Row) int64 { return r.Int(0) })
}

// Agenda says when the store next has work. A zero time means that it has none.
type Agenda struct {
	Now                   core.Instant
	Timer, Outbox, Letter core.Instant
}

// Agenda reads three indexes, and so costs the same however large the store is.
func (tx *Tx) Agenda() Agenda {
	a := Agenda{Now: tx.Now()}
	for _, r := range tx.Query(`SELECT
		(SELECT min(due_at) FROM sagas WHERE due_at IS NOT NULL),
		(SELECT min(not_before) FROM outbox),
		(SELECT min(not_before) FROM letters)`) {
		a.Timer, a.Outbox, a.Letter = r.Instant(0), r.Instant(1), r.Instant(2)
	}
	return a
}

// Flag changes how a saga is listed and when it is next woken, but not its state.
func (tx *Tx) Flag(was, r *Record) {
	tx.Exec(`UPDATE sagas SET status = ?, reason = ?, due_at = ? WHERE key = ?`, string(r.Status), r.Reason, orNull(r.Due), r.Key)
	tx.count(was, -1)
	tx.count(r, 1)
}
