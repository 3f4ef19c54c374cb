package store

import (
	"encoding/json"
	"math"

	"github.com/sagarun/sagarun/internal/core"
	"github.com/sagarun/sagarun/internal/wire"
)

// Parked is a message that could not be used.
type Parked struct {
	N      int64
	At     core.Instant
	Reason string
	wire.Delivery
	// Size is the length of the whole body, of which a list holds only the start.
	Size int64
}

// Park stores a message with its bytes as they came.
func (tx *Tx) Park(d wire.Delivery, reason string) {
	body := append([]byte{}, d.Body...)
	d.Body = nil
	tx.Exec(`INSERT INTO parked (at, reason, properties, body) VALUES (?, ?, ?, ?)`,
		int64(tx.Now()), reason, core.AppendJSON(nil, &d), body)
}

func scanParked(r Row) Parked {
	p := Parked{N: r.Int(0), At: r.Instant(1), Reason: r.Text(2), Size: r.Int(4)}
	if err := json.Unmarshal(r.Bytes(3), &p.Delivery); err != nil {
		p.Unusable = "its stored properties are damaged"
	}
	p.Body = r.Bytes(5)
	return p
}

// ListParked returns messages parked before number n, or the latest if n is
// zero, newest first.
func (tx *Tx) ListParked(before int64, limit int) []Parked {
	if before == 0 {
		before = math.MaxInt64
	}
	return scanAll(tx.Query(`SELECT n, at, reason, properties, CAST(length(body) AS BIGINT), substr(body, 1, 1024)
		FROM parked WHERE n < ? ORDER BY n DESC LIMIT ?`, before, int64(limit)), scanParked)
}

const parkedByNumber = `SELECT n, at, reason, properties, CAST(length(body) AS BIGINT), body FROM parked WHERE n = ?`

// FindParked returns one parked message whole.
func (tx *Tx) FindParked(n int64) (Parked, bool) { return firstParked(tx.Query(parkedByNumber, n)) }

// TakeParked is FindParked for a transaction that may remove the message.
func (tx *Tx) TakeParked(n int64) (Parked, bool) {
	return firstParked(tx.Query(parkedByNumber+` /*lock*/`, n))
}

func firstParked(rows []Row) (Parked, bool) {
	if len(rows) == 0 {
		return Parked{}, false
	}
	return scanParked(rows[0]), true
}

// DropParked removes a parked message.
func (tx *Tx) DropParked(n int64) { tx.Exec(`DELETE FROM parked WHERE n = ?`, n) }

// CountParked counts the parked messages.
func (tx *Tx) CountParked() int64 {
	for _, r := range tx.Query(`SELECT count(*) FROM parked`) {
		return r.Int(0)
	}
	return 0
}
