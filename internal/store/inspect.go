package store

import "github.com/sagarun/sagarun/internal/core"

// Roots returns, for those of these sagas that are children, their topmost ancestor.
func (tx *Tx) Roots(keys []int64) map[int64]int64 {
	roots := make(map[int64]int64, len(keys))
	for _, r := range tx.QueryEach(`SELECT key, root FROM sagas WHERE key = ? AND root IS NOT NULL`, asArgs(keys)) {
		roots[r.Int(0)] = r.Int(1)
	}
	return roots
}

// Oldest returns when the first saga of a name and status was created, or zero.
func (tx *Tx) Oldest(name string, status core.Status) core.Instant {
	for _, r := range tx.Query(`SELECT min(created_at) FROM sagas WHERE name = ? AND status = ?`, name, string(status)) {
		return r.Instant(0)
	}
	return 0
}

// From returns at most limit sagas in the order of their keys, from this key on.
func (tx *Tx) From(key int64, limit int) []Record {
	return scanAll(tx.Query(`SELECT `+recordColumns+`, state FROM sagas WHERE key >= ? ORDER BY key LIMIT ?`, key, int64(limit)), scanRecord)
}

// Progress is how far a saga has got.
type Progress struct {
	Status  core.Status
	Version int64
}

// Progress returns that of each of these sagas that exists.
func (tx *Tx) Progress(ids []string) map[string]Progress {
	progress := make(map[string]Progress, len(ids))
	for _, r := range tx.QueryEach(`SELECT id, status, version FROM sagas WHERE id = ?`, asArgs(ids)) {
		progress[r.Text(0)] = Progress{core.Status(r.Text(1)), r.Int(2)}
	}
	return progress
}

// OutboxProblem returns why the oldest message that could not be published
// failed, or "". It looks at no more than limit messages.
func (tx *Tx) OutboxProblem(limit int64) string {
	for _, r := range tx.Query(`SELECT problem FROM (SELECT problem, created_at FROM outbox LIMIT ?) AS some_rows
		WHERE problem <> '' ORDER BY created_at LIMIT 1`, limit) {
		return r.Text(0)
	}
	return ""
}
