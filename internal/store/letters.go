package store

import (
	"encoding/json"

	"github.com/sagarun/sagarun/internal/core"
)

// Letter is a stored input from one saga to another. Going through the store
// keeps a transaction to the sagas that it took at its start.
type Letter struct {
	N int64
	core.Letter
	Err error // why it cannot be read
}

// Mail stores a letter.
func (tx *Tx) Mail(l *core.Letter) {
	tx.Exec(`/*many*/ INSERT INTO letters (saga, not_before, input) VALUES (?, ?, ?)`, l.To, int64(immediately), core.AppendJSON(nil, &l.Input))
}

// immediately is before any time, so that a clock set back delays nothing.
const immediately core.Instant = 1

// Letters returns the oldest letters that no other transaction is delivering.
func (tx *Tx) Letters(limit int) []Letter {
	rows := tx.Query(`SELECT n, saga, input FROM letters WHERE not_before <= ? ORDER BY not_before, n LIMIT ? /*skip*/`,
		int64(tx.Now()), int64(limit))
	return scanAll(rows, func(r Row) Letter {
		l := Letter{N: r.Int(0), Letter: core.Letter{To: r.Int(1)}}
		l.Err = json.Unmarshal(r.Bytes(2), &l.Input)
		return l
	})
}

// DropLetter removes a letter that has been delivered.
func (tx *Tx) DropLetter(n int64) { tx.Exec(`/*many*/ DELETE FROM letters WHERE n = ?`, n) }

// DelayLetter keeps a letter that cannot be delivered yet.
func (tx *Tx) DelayLetter(n int64, until core.Instant) {
	tx.Exec(`UPDATE letters SET not_before = ? WHERE n = ?`, int64(until), n)
}
