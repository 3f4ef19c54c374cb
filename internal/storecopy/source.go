package storecopy

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"io/fs"
	"net/url"
	"path/filepath"
	"strings"

	modernc "modernc.org/sqlite"
	sqlite3 "modernc.org/sqlite/lib"

	"github.com/sagarun/sagarun/adapters/sqlite"
	"github.com/sagarun/sagarun/internal/store"
)

// source is a SQLite store that no other process has open, or can open.
type source struct {
	db          *sql.DB
	id, movedTo string
}

func openSource(ctx context.Context, path string) (*source, error) {
	// The adapter checks that the file is ours, and brings it to the current format.
	s := &source{}
	checked, err := sqlite.OpenExisting(ctx, path)
	if moved, ok := errors.AsType[*store.Moved](err); ok {
		s.id, s.movedTo, err = moved.ID, moved.To, nil
	} else if err == nil {
		s.id, err = checked.Identity().ID, checked.Close()
	}
	if errors.Is(err, fs.ErrNotExist) {
		return nil, refuse("there is no SQLite store at %s", path)
	} else if err != nil {
		return nil, err
	}

	if s.db, err = openFile(path, "busy_timeout(1000)", "locking_mode(EXCLUSIVE)", "synchronous(FULL)", "fullfsync(1)"); err != nil {
		return nil, err
	}
	s.db.SetMaxOpenConns(1)
	// In that locking mode the lock outlasts the transaction. It is refused while
	// any connection has the file open, even an idle one.
	if _, err = s.db.ExecContext(ctx, `BEGIN EXCLUSIVE; COMMIT`); err == nil {
		return s, nil
	}
	if e, ok := errors.AsType[*modernc.Error](err); ok && e.Code()&0xff == sqlite3.SQLITE_BUSY {
		err = refuse("%s is in use; stop sagarun serve and whatever else has it open, and copy again", path)
	}
	return nil, errors.Join(err, s.db.Close())
}

// openFile opens a SQLite file that exists, and not as a store.
func openFile(path string, pragmas ...string) (*sql.DB, error) {
	abs, err := filepath.Abs(path)
	if err != nil {
		return nil, err
	}
	dsn := url.URL{Scheme: "file", Path: "/" + strings.TrimPrefix(filepath.ToSlash(abs), "/")}
	dsn.RawQuery = url.Values{"mode": {"rw"}, "_pragma": pragmas}.Encode()
	return sql.Open("sqlite", dsn.String())
}

// setID is never interrupted: the driver may report that of a write that succeeded.
func (s *source) setID(ctx context.Context, id string) error {
	_, err := s.db.ExecContext(context.WithoutCancel(ctx), `UPDATE identity SET id = ?`, id)
	return err
}

// tablesQuery lists ours, with those that refer to another last. Tools such as
// Litestream keep tables of their own, which start with _.
const tablesQuery = `SELECT group_concat(name, ' ' ORDER BY sql LIKE '%REFERENCES%', name) FROM sqlite_schema
	WHERE type = 'table' AND name GLOB '[a-z]*' AND name NOT GLOB '*[^a-z_]*' AND name NOT GLOB 'sqlite_*'
	AND name <> '` + store.MigrationsTable + `'`

func (s *source) tables(ctx context.Context) ([]string, error) {
	var names string
	err := s.db.QueryRowContext(ctx, tablesQuery).Scan(&names)
	return strings.Fields(names), err
}

func insertInto(table string, columns []string) string {
	return fmt.Sprintf(`/*many*/ INSERT INTO %s (%s) VALUES (?%s)`, table, strings.Join(columns, ", "), strings.Repeat(", ?", len(columns)-1))
}

func (s *source) lastParked(ctx context.Context) (n int64, err error) {
	err = s.db.QueryRowContext(ctx, `SELECT coalesce(max(seq), 0) FROM sqlite_sequence WHERE name = 'parked'`).Scan(&n)
	return n, err
}

// copyTable holds one row at a time, and the adapter about a megabyte.
func (s *source) copyTable(ctx context.Context, table string, tx *store.Tx) error {
	rows, err := s.db.QueryContext(ctx, `SELECT * FROM `+table)
	if err != nil {
		return err
	}
	defer rows.Close()
	columns, err := rows.Columns()
	if err != nil {
		return err
	}
	insert := insertInto(table, columns)
	row, places := make([]any, len(columns)), make([]any, len(columns))
	for i := range row {
		places[i] = &row[i]
	}
	var copied int64
	for ; tx.Err() == nil && rows.Next(); copied++ {
		if err := rows.Scan(places...); err != nil {
			return err
		}
		for i, v := range row {
			if b, ok := v.([]byte); ok && b == nil {
				row[i] = "" // the driver's empty blob, which would pass for NULL
			}
		}
		tx.Exec(insert, row...)
	}
	if err := rows.Err(); err != nil {
		return err
	}
	for _, r := range tx.Query(`SELECT count(*) FROM ` + table) {
		if r.Int(0) != copied {
			return fmt.Errorf("%d rows were read and %d arrived", copied, r.Int(0))
		}
	}
	return tx.Err()
}
