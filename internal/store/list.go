package store

import (
	"cmp"
	"math"
	"slices"

	"github.com/sagarun/sagarun/internal/core"
)

// Filter picks sagas. A zero field picks them all.
type Filter struct {
	Name     string
	Statuses []core.Status
	Since    core.Instant
}

func (f *Filter) wants(t Tally) bool {
	return (f.Name == "" || f.Name == t.Name) && (len(f.Statuses) == 0 || slices.Contains(f.Statuses, t.Status))
}

// Place is where a saga stands in a list. The zero Place is before the newest.
type Place struct {
	Created core.Instant
	Key     int64
}

// List returns sagas that come after a place, newest first, without their states.
//
// One index, on name, status and age, serves every filter: each group gives its
// newest, and these are merged. Further indexes would slow every write.
func (tx *Tx) List(f Filter, after Place, limit int) []Record {
	if after == (Place{}) {
		after.Created = math.MaxInt64
	}
	var places []Place
	for _, g := range tx.groups(f.wants) {
		for _, r := range tx.Query(`SELECT created_at, key FROM sagas
			WHERE name = ? AND status = ? AND created_at >= ? AND (created_at, key) < (?, ?)
			ORDER BY created_at DESC, key DESC LIMIT ?`,
			g.Name, string(g.Status), int64(f.Since), int64(after.Created), after.Key, int64(limit)) {
			places = append(places, Place{r.Instant(0), r.Int(1)})
		}
	}
	slices.SortFunc(places, func(a, b Place) int {
		return cmp.Or(cmp.Compare(b.Created, a.Created), cmp.Compare(b.Key, a.Key))
	})
	keys := make([]any, min(limit, len(places)))
	for i := range keys {
		keys[i] = places[i].Key
	}
	return scanAll(tx.QueryEach(`SELECT `+recordColumns+` FROM sagas WHERE key = ?`, keys), scanRecord)
}

// searchSpan bounds the ids that one Search reads.
const searchSpan = 5000

// Search returns sagas whose id starts with a prefix and comes after another
// id, in order of id. It also returns the id to go on from, or "" at the end;
// a narrow filter can give a short page before that.
func (tx *Tx) Search(f Filter, prefix, after string, limit int) (found []Record, next string) {
	span := limit + 1
	if f.Name != "" || len(f.Statuses) > 0 || f.Since != 0 {
		span = max(span, searchSpan)
	}
	rows := tx.Query(`SELECT `+recordColumns+` FROM sagas WHERE id >= ? AND id <> ? AND id < ? ORDER BY id LIMIT ?`,
		max(prefix, after), after, prefix+"\U0010FFFF", int64(span))
	for _, r := range scanAll(rows, scanRecord) {
		if len(found) == limit {
			return found, next
		}
		if next = r.ID; f.wants(Tally{Name: r.Name, Status: r.Status}) && r.Created >= f.Since {
			found = append(found, r)
		}
	}
	if len(rows) < span {
		next = ""
	}
	return found, next
}
