package runtime

import (
	"context"
	"encoding/base64"
	"encoding/json"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/sagarun/sagarun/internal/core"
	"github.com/sagarun/sagarun/internal/store"
)

// Query picks sagas. A zero field picks them all.
type Query struct {
	Saga     string
	Statuses []Status
	// Since leaves out sagas created before it.
	Since time.Time
	// Prefix picks ids that start with it, and lists in order of id. With other
	// filters, a page may then be short though more follow.
	Prefix string
	Paging
}

// Paging asks for one page of a list.
type Paging struct {
	// Cursor is the Next of the page before.
	Cursor Cursor
	// Limit is at most 1,000. Zero means 50.
	Limit int
}

// Page is part of a list.
type Page[T any] struct {
	Items []T `json:"items"`
	// Next is empty, and null in JSON, on the last page.
	Next Cursor `json:"next"`
}

// Cursor marks a place in a list. Its text is opaque.
type Cursor string

// MarshalJSON writes the empty cursor as null.
func (c Cursor) MarshalJSON() ([]byte, error) {
	if c == "" {
		return []byte("null"), nil
	}
	return json.Marshal(string(c))
}

func cursor(kind, place string) Cursor {
	return Cursor(base64.RawURLEncoding.EncodeToString([]byte(kind + ":" + place)))
}

// read returns the page's size and where it starts, in a list of this kind.
func (p Paging) read(kind string) (limit int, place string, err error) {
	const usual, most = 50, 1000
	switch limit = p.Limit; {
	case limit == 0:
		limit = usual
	case limit < 0 || limit > most:
		return 0, "", newError(ErrInvalid, "the limit must be from 1 to %d, not %d; use the cursor for more", most, limit)
	}
	text, err := base64.RawURLEncoding.DecodeString(string(p.Cursor))
	place, ok := strings.CutPrefix(string(text), kind+":")
	if p.Cursor != "" && (err != nil || !ok) {
		return 0, "", p.badCursor()
	}
	return limit, place, nil
}

func (p Paging) badCursor() error {
	return newError(ErrInvalid, "%.80q is not a cursor of this list; give the \"next\" of the page before", p.Cursor)
}

// List returns sagas, newest first.
func (e *Engine) List(ctx context.Context, q Query) (Page[Summary], error) {
	page := Page[Summary]{Items: []Summary{}}
	filter := store.Filter{Name: q.Saga}
	if !q.Since.IsZero() {
		filter.Since = core.At(q.Since)
	}
	for _, status := range q.Statuses {
		if !slices.Contains(core.Statuses, core.Status(status)) {
			return page, newError(ErrInvalid, "%.80q is not a status; use waiting, running, compensating, stuck, completed or compensated", status)
		}
		filter.Statuses = append(filter.Statuses, core.Status(status))
	}
	find := newest
	if q.Prefix != "" {
		find = byPrefix
	}
	err := e.view(ctx, func(tx *store.Tx) error {
		rows, next, err := find(tx, filter, q)
		for i := range rows {
			page.Items = append(page.Items, e.summary(&rows[i]))
		}
		page.Next = next
		return err
	})
	return page, err
}

func newest(tx *store.Tx, filter store.Filter, q Query) ([]store.Record, Cursor, error) {
	limit, place, err := q.read("time")
	if err != nil {
		return nil, "", err
	}
	var after store.Place
	if _, err := fmt.Sscan(place, &after.Created, &after.Key); err != nil && q.Cursor != "" {
		return nil, "", q.badCursor()
	}
	rows := tx.List(filter, after, limit+1)
	if len(rows) <= limit {
		return rows, "", nil
	}
	last := rows[limit-1]
	return rows[:limit], cursor("time", fmt.Sprint(last.Created, last.Key)), nil
}

func byPrefix(tx *store.Tx, filter store.Filter, q Query) ([]store.Record, Cursor, error) {
	limit, after, err := q.read("id")
	if err != nil {
		return nil, "", err
	}
	rows, next := tx.Search(filter, q.Prefix, after, limit)
	if next == "" {
		return rows, "", nil
	}
	return rows, cursor("id", next), nil
}

// Count is how many sagas of one revision have one status.
type Count struct {
	Saga     string `json:"saga"`
	Revision string `json:"revision"`
	Status   Status `json:"status"`
	N        int64  `json:"count"`
}

// Counts costs the same however many sagas there are.
func (e *Engine) Counts(ctx context.Context) ([]Count, error) {
	counts := []Count{}
	err := e.view(ctx, func(tx *store.Tx) error {
		for _, c := range tx.Counts() {
			counts = append(counts, Count{c.Name, c.Revision, Status(c.Status), c.N})
		}
		return nil
	})
	return counts, err
}

// Lock is a key that some saga holds or waits for.
type Lock struct {
	Key string `json:"key"`
	// Holder is a saga's id. It is empty while all in the queue wait for other keys.
	Holder string `json:"holder"`
	// Waiters has the ids of the first few of the Waiting.
	Waiters []string `json:"waiters"`
	Waiting int64    `json:"waiting"`
}

// Locks returns the locks in order of key.
func (e *Engine) Locks(ctx context.Context, p Paging) (Page[Lock], error) {
	page := Page[Lock]{Items: []Lock{}}
	limit, after, err := p.read("lock")
	if err != nil {
		return page, err
	}
	err = e.view(ctx, func(tx *store.Tx) error {
		for i, l := range tx.Locks(after, limit+1) {
			if i == limit {
				page.Next = cursor("lock", page.Items[i-1].Key)
				break
			}
			page.Items = append(page.Items, Lock{l.Name, l.Holder, append([]string{}, l.Waiters...), l.Waiting})
		}
		return nil
	})
	return page, err
}
