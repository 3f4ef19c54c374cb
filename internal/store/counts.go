package store

import (
	"cmp"
	"maps"
	"math/rand/v2"
	"slices"

	"github.com/sagarun/sagarun/internal/core"
)

// Tally is a group of sagas that are counted together.
type Tally struct {
	Name, Revision string
	Status         core.Status
}

// Count is how many sagas are in a group.
type Count struct {
	Tally
	N int64
}

// slot spreads a count over rows, so that machines seldom wait for each other's.
var slot = rand.Int64N(16)

func (tx *Tx) count(r *Record, delta int64) {
	if tx.counts == nil {
		tx.counts = map[Tally]int64{}
	}
	tx.counts[Tally{r.Name, r.Revision, r.Status}] += delta
}

func (tx *Tx) saveCounts() {
	inOrder := func(a, b Tally) int {
		return cmp.Or(cmp.Compare(a.Name, b.Name), cmp.Compare(a.Revision, b.Revision), cmp.Compare(a.Status, b.Status))
	}
	for _, t := range slices.SortedFunc(maps.Keys(tx.counts), inOrder) {
		if delta := tx.counts[t]; delta != 0 {
			tx.Exec(`INSERT INTO counts (name, revision, status, slot, n) VALUES (?, ?, ?, ?, ?)
				ON CONFLICT (name, revision, status, slot) DO UPDATE SET n = counts.n + excluded.n`,
				t.Name, t.Revision, string(t.Status), slot, delta)
		}
	}
}

// Counts returns every group that has sagas, without reading the sagas.
func (tx *Tx) Counts() []Count {
	rows := tx.Query(`SELECT name, revision, status, CAST(sum(n) AS BIGINT) FROM counts
		GROUP BY name, revision, status HAVING sum(n) > 0 ORDER BY name, revision, status`)
	return scanAll(rows, func(r Row) Count {
		return Count{Tally{r.Text(0), r.Text(1), core.Status(r.Text(2))}, r.Int(3)}
	})
}

// Total returns how many sagas there are, and how many of them have not ended.
func (tx *Tx) Total() (all, unfinished int64) {
	for _, c := range tx.Counts() {
		if all += c.N; !c.Status.Ended() {
			unfinished += c.N
		}
	}
	return all, unfinished
}

// groups returns the pairs of name and status that have sagas.
func (tx *Tx) groups(wanted func(Tally) bool) []Tally {
	var groups []Tally
	for _, c := range tx.Counts() {
		if t := (Tally{Name: c.Name, Status: c.Status}); wanted(t) && !slices.Contains(groups, t) {
			groups = append(groups, t)
		}
	}
	return groups
}
