package store

import (
	"encoding/json"
	"fmt"

	"github.com/sagarun/sagarun/internal/core"
)

// Entry is one stored transition of a saga.
type Entry struct {
	Version int64
	At      core.Instant
	core.Entry
	// Err is why the entry cannot be read, if it cannot.
	Err error
}

// AddEntry appends to a saga's history. The table's key makes a stale write
// fail: two transitions can never follow the same version.
func (tx *Tx) AddEntry(key, version int64, entry []byte) {
	tx.Exec(`/*many*/ INSERT INTO history (saga, version, at, entry) VALUES (?, ?, ?, ?)`, key, version, int64(tx.Now()), entry)
}

// History returns at most limit entries of a saga's history that follow a version.
func (tx *Tx) History(key, after, limit int64) []Entry {
	rows := tx.Query(`SELECT version, at, entry FROM history WHERE saga = ? AND version > ? ORDER BY version LIMIT ?`, key, after, limit)
	return scanAll(rows, func(r Row) Entry {
		e := Entry{Version: r.Int(0), At: r.Instant(1)}
		if err := json.Unmarshal(r.Bytes(2), &e.Entry); err != nil {
			e.Err = fmt.Errorf("entry %d of its history cannot be read: %w", e.Version, err)
		}
		return e
	})
}

// LastVersion returns the version of the last entry in a saga's history.
func (tx *Tx) LastVersion(key int64) int64 {
	for _, r := range tx.Query(`SELECT max(version) FROM history WHERE saga = ?`, key) {
		return r.Int(0)
	}
	return 0
}
