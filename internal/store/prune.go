package store

import "github.com/sagarun/sagarun/internal/core"

// A family goes all at once, when its root has ended: until then the root may
// undo a child that has completed.
const prunable = ` FROM sagas s WHERE name = ? AND status = ? AND created_at < ? AND updated_at < ? AND root IS NULL
	AND NOT EXISTS (SELECT 1 FROM sagas c WHERE c.root = s.key AND c.status NOT IN ('completed', 'compensated'))
	AND NOT EXISTS (SELECT 1 FROM outbox o WHERE o.saga = s.key)`

func (tx *Tx) endedGroups(name string) []Tally {
	return tx.groups(func(t Tally) bool { return t.Status.Ended() && (name == "" || name == t.Name) })
}

// CountPrunable counts the sagas that Prune would remove in all.
func (tx *Tx) CountPrunable(name string, before core.Instant) (n int64) {
	for _, g := range tx.endedGroups(name) {
		for _, r := range tx.Query(`SELECT CAST(sum(1 + (SELECT count(*) FROM sagas c WHERE c.root = s.key)) AS BIGINT)`+prunable,
			g.Name, string(g.Status), int64(before), int64(before)) {
			n += r.Int(0)
		}
	}
	return n
}

// Prune removes about limit sagas that ended before a time, with their
// histories, and returns how many. An empty name means any saga.
func (tx *Tx) Prune(name string, before core.Instant, limit int) (removed int) {
	const tally = `SELECT key, name, revision, status`
	for _, g := range tx.endedGroups(name) {
		for _, root := range tx.Query(tally+prunable+` ORDER BY created_at LIMIT ? /*skip*/`,
			g.Name, string(g.Status), int64(before), int64(before), int64(limit-removed)) {
			family := append(tx.Query(tally+` FROM sagas WHERE root = ? /*lock*/`, root.Int(0)), root)
			for _, r := range family {
				tx.Exec(`/*many*/ DELETE FROM history WHERE saga = ?`, r.Int(0))
				tx.DropPieces(r.Int(0))
				tx.Exec(`/*many*/ DELETE FROM sagas WHERE key = ?`, r.Int(0))
				tx.count(&Record{Name: r.Text(1), Revision: r.Text(2), Status: core.Status(r.Text(3))}, -1)
			}
			if removed += len(family); removed >= limit {
				return removed
			}
		}
	}
	return removed
}
