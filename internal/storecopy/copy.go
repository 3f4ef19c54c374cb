// Package storecopy copies a whole store: of either kind to a backup file, and
// from such a file, or any SQLite store, into an empty PostgreSQL store.
//
// A copy in PostgreSQL keeps the store's id, and so its queues. The two must
// therefore never both run: the file has to be closed everywhere first, and is
// marked as moved just before the copy commits. A crash between the two leaves
// neither usable, and copying again mends that.
package storecopy

import (
	"context"
	"errors"
	"fmt"
	"io/fs"

	"github.com/sagarun/sagarun/adapters/postgres"
	"github.com/sagarun/sagarun/internal/store"
)

// Result describes the store that was written.
type Result struct {
	StoreID string `json:"store_id"`
	// To is its path, or its URL without the password.
	To         string `json:"to"`
	Sagas      int64  `json:"sagas"`
	Unfinished int64  `json:"unfinished"`
	// Already is set if an earlier copy had done the work.
	Already bool `json:"already,omitempty"`
}

// Refusal is an error that lies in what was asked, and not in either store.
type Refusal string

func (r Refusal) Error() string { return string(r) }

func refuse(format string, args ...any) error { return Refusal(fmt.Sprintf(format, args...)) }

// Copy copies everything or nothing from the file at path to the store at url.
func Copy(ctx context.Context, path, url string) (*Result, error) {
	from, err := openSource(ctx, path)
	if err != nil {
		return nil, err
	}
	defer from.db.Close()
	to, err := postgres.OpenExisting(ctx, url)
	if errors.Is(err, fs.ErrNotExist) {
		to, err = postgres.Open(ctx, url)
	}
	if err != nil {
		return nil, err
	}
	defer to.Close()

	result := &Result{StoreID: from.id, To: to.String(), Already: from.movedTo != "" && to.Identity().ID == from.id}
	switch {
	case result.Already:
		return result, store.View(ctx, to, result.count)
	case from.movedTo != "" && from.movedTo != result.To:
		return nil, refuse("%s has been moved to %s already, and a second copy would take that one's replies", path, from.movedTo)
	}

	marked := false
	err = store.Update(ctx, to, func(tx *store.Tx) error {
		if err := fill(ctx, tx, from, result); err != nil {
			return err
		}
		marked = true
		return from.setID(ctx, (&store.Moved{ID: from.id, To: result.To}).Mark())
	})
	switch {
	case err == nil:
		return result, nil
	case errors.Is(err, store.ErrUnknown):
		return nil, fmt.Errorf("%w; run the same command again, which will check and finish", err)
	case marked && from.movedTo == "":
		err = errors.Join(err, from.setID(ctx, from.id))
	}
	return nil, fmt.Errorf("nothing was copied: %w", err)
}

func fill(ctx context.Context, tx *store.Tx, from *source, result *Result) error {
	// Every transaction begins by reading the identity. So this keeps out all other
	// processes, and those that opened the empty store will find it replaced.
	tx.Exec(`LOCK TABLE identity`)
	if len(tx.Query(`SELECT 1 WHERE EXISTS (SELECT FROM sagas) OR EXISTS (SELECT FROM parked) OR EXISTS (SELECT FROM events)`)) > 0 {
		return refuse("%s is not empty, and stores cannot be merged; name a new schema with search_path= in the URL", result.To)
	}
	tables, err := from.tables(ctx)
	if err != nil {
		return err
	}
	for _, table := range tables {
		tx.Exec(`DELETE FROM ` + table)
		if err := from.copyTable(ctx, table, tx); err != nil {
			return fmt.Errorf("in the table %s: %w", table, err)
		}
	}
	lastParked, err := from.lastParked(ctx)
	if err != nil {
		return err
	}
	tx.Exec(`UPDATE identity SET id = ?`, from.id)
	tx.Exec(`SELECT setval(pg_get_serial_sequence('parked', 'n'), ?, false)`, lastParked+1)
	tx.Exec(`SELECT setval(pg_get_serial_sequence('letters', 'n'), max(n)) FROM letters`)
	tx.Exec(`ANALYZE sagas, history`)
	return result.count(tx)
}

func (r *Result) count(tx *store.Tx) error {
	r.Sagas, r.Unfinished = tx.Total()
	return tx.Err()
}
