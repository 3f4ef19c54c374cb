package store

import "github.com/sagarun/sagarun/internal/core"

// Created counts, by name and present status, the sagas created from one
// instant until another. It reads an index entry for each of them.
func (tx *Tx) Created(from, until core.Instant) []Count {
	rows := tx.Query(`SELECT g.name, g.status, (SELECT count(*) FROM sagas s
			WHERE s.name = g.name AND s.status = g.status AND s.created_at >= ? AND s.created_at < ?)
		FROM (SELECT DISTINCT name, status FROM counts) g ORDER BY g.name, g.status`, int64(from), int64(until))
	return scanAll(rows, func(r Row) Count {
		return Count{Tally{Name: r.Text(0), Status: core.Status(r.Text(1))}, r.Int(2)}
	})
}
