package store

import (
	"slices"
)

// Each lock is a queue of rows in order of ticket, and ticket zero holds it. A
// saga joins all its queues at once with one ticket, higher than any in them.
// All queues therefore agree on who came first, and no two sagas can each wait
// for the other.

// Claimant is a saga that holds a lock or waits for it.
type Claimant struct {
	Lock string
	Saga int64
	Held bool
}

// First returns the saga at the front of a lock's queue.
func (tx *Tx) First(lock string) (Claimant, bool) {
	rows := tx.Query(`SELECT saga, ticket FROM locks WHERE name = ? ORDER BY ticket LIMIT 1`, lock)
	if len(rows) == 0 {
		return Claimant{}, false
	}
	return Claimant{Lock: lock, Saga: rows[0].Int(0), Held: rows[0].Int(1) == 0}, true
}

// Rival returns a saga of another family that stands in the way of these
// locks. One that only waits counts if arrival order does.
func (tx *Tx) Rival(locks []string, root int64, inOrder bool) (Claimant, bool) {
	tx.Exclusive()
	for _, lock := range locks {
		if first, ok := tx.First(lock); ok && first.Saga != root && (first.Held || inOrder) {
			return first, true
		}
	}
	return Claimant{}, false
}

// Hold gives a family locks that no rival holds.
func (tx *Tx) Hold(locks []string, root int64) {
	for _, lock := range locks {
		if first, ok := tx.First(lock); !ok || first.Saga != root {
			tx.Exec(`INSERT INTO locks (name, ticket, saga) VALUES (?, 0, ?)`, lock, root)
		}
	}
}

// Queue puts a saga at the back of the queue of each of its locks.
func (tx *Tx) Queue(locks []string, saga int64) {
	var last int64
	for _, r := range tx.QueryEach(`SELECT max(ticket) FROM locks WHERE name = ?`, asArgs(locks)) {
		last = max(last, r.Int(0))
	}
	for _, lock := range locks {
		tx.Exec(`INSERT INTO locks (name, ticket, saga) VALUES (?, ?, ?)`, lock, last+1, saga)
	}
}

// Release takes a family out of every queue, and returns the sagas that thereby
// come to hold all of their locks.
func (tx *Tx) Release(root int64) (granted []int64) {
	locks := tx.locksOf(root)
	if len(locks) == 0 {
		return nil
	}
	tx.Exclusive()
	tx.Exec(`DELETE FROM locks WHERE saga = ?`, root)
	for _, lock := range locks {
		next, ok := tx.First(lock)
		if !ok || next.Held {
			continue
		}
		if _, blocked := tx.Rival(tx.locksOf(next.Saga), next.Saga, true); !blocked {
			tx.Exec(`UPDATE locks SET ticket = 0 WHERE saga = ?`, next.Saga)
			granted = append(granted, next.Saga)
		}
	}
	return granted
}

func (tx *Tx) locksOf(saga int64) []string {
	locks := scanAll(tx.Query(`SELECT name FROM locks WHERE saga = ?`, saga), func(r Row) string { return r.Text(0) })
	slices.Sort(locks)
	return locks
}

// IDOf returns the id of the saga with this key.
func (tx *Tx) IDOf(key int64) string {
	for _, r := range tx.Query(`SELECT id FROM sagas WHERE key = ?`, key) {
		return r.Text(0)
	}
	return ""
}

// Lock describes one lock's queue.
type Lock struct {
	Name string
	// Holder is a saga's id. It is empty if those in the queue still wait for
	// other locks.
	Holder string
	// Waiters holds the ids of the first few of the Waiting.
	Waiters []string
	Waiting int64
}

// Locks returns the locks whose names come after one, in order.
func (tx *Tx) Locks(after string, limit int) []Lock {
	const shown = 10
	rows := tx.Query(`SELECT name, count(*) FROM locks WHERE name > ? GROUP BY name ORDER BY name LIMIT ?`, after, int64(limit))
	return scanAll(rows, func(r Row) Lock {
		lock := Lock{Name: r.Text(0), Waiting: r.Int(1)}
		for _, c := range tx.Query(`SELECT s.id, l.ticket FROM locks l JOIN sagas s ON s.key = l.saga
			WHERE l.name = ? ORDER BY l.ticket LIMIT ?`, lock.Name, int64(shown)) {
			if c.Int(1) == 0 {
				lock.Holder = c.Text(0)
				lock.Waiting--
			} else {
				lock.Waiters = append(lock.Waiters, c.Text(0))
			}
		}
		return lock
	})
}
