package storecopy

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"

	"github.com/sagarun/sagarun/adapters/sqlite"
	"github.com/sagarun/sagarun/internal/settings"
	"github.com/sagarun/sagarun/internal/store"
)

// Backup writes a store that may be in use, open as from under this name, to a
// new SQLite file.
func Backup(ctx context.Context, from store.DB, name, path string) (*Result, error) {
	if strings.Contains(path, "://") || path == "" {
		return nil, refuse("a backup is a file; give its path, such as backup.db")
	}
	// SQLite would lay a log that another file left behind over this one.
	for _, taken := range []string{path, path + "-wal"} {
		if _, err := os.Lstat(taken); err == nil {
			return nil, refuse("%s exists, and a backup replaces nothing; choose another name", taken)
		}
	}
	// The draft is hidden, and only its owner can read it, as befits payloads.
	draft, err := os.CreateTemp(filepath.Dir(path), ".sagarun-backup-*")
	if cause, ok := errors.AsType[*fs.PathError](err); ok {
		return nil, refuse("cannot write in %s: %v", filepath.Dir(path), cause.Err)
	} else if err != nil {
		return nil, err
	}
	defer func() {
		for _, suffix := range []string{"", "-journal", "-wal", "-shm"} {
			_ = os.Remove(draft.Name() + suffix) // after a success none is there
		}
	}()
	defer draft.Close()

	if settings.IsPostgres(name) {
		err = export(ctx, from, draft.Name())
	} else {
		err = vacuumInto(ctx, name, draft.Name())
	}
	result := &Result{To: path}
	if err == nil {
		err = result.describe(ctx, draft.Name())
	}
	if err == nil {
		err = publish(draft, path)
	}
	if err != nil {
		return nil, fmt.Errorf("no backup was written: %w", err)
	}
	return result, nil
}

func vacuumInto(ctx context.Context, from, to string) error {
	db, err := openFile(from, "busy_timeout(30000)")
	if err != nil {
		return err
	}
	defer db.Close()
	if to, err = filepath.Abs(to); err == nil {
		_, err = db.ExecContext(ctx, `VACUUM INTO ?`, to)
	}
	return err
}

// export copies every table of a PostgreSQL store within one snapshot of it.
func export(ctx context.Context, from store.DB, path string) error {
	to, err := sqlite.Open(ctx, path)
	if err != nil {
		return err
	}
	err = to.Write(ctx, func(file store.Conn) error {
		return from.Read(ctx, func(db store.Conn) error {
			for _, r := range file.Query(tablesQuery) {
				for table := range strings.FieldsSeq(r.Text(0)) {
					exportTable(db, file, table)
				}
			}
			return nil
		})
	})
	return errors.Join(err, to.Close())
}

func exportTable(db, file store.Conn, table string) {
	var columns []string
	for _, r := range file.Query(`SELECT name FROM pragma_table_info(?)`, table) {
		columns = append(columns, r.Text(0))
	}
	if file.Exec(`DELETE FROM ` + table); file.Err() != nil {
		return
	}
	// Exec would put this off, and the FETCH cannot be prepared without it.
	db.Query(fmt.Sprintf(`DECLARE all_%s NO SCROLL CURSOR FOR SELECT %s FROM %[1]s`, table, strings.Join(columns, ", ")))
	for insert, more := insertInto(table, columns), true; more; {
		rows := db.Query(`FETCH 100 FROM all_` + table)
		for _, row := range rows {
			file.Exec(insert, row...)
		}
		more = len(rows) > 0 && file.Err() == nil
	}
}

// describe also shows that the file opens as a store.
func (r *Result) describe(ctx context.Context, path string) error {
	st, err := sqlite.OpenExisting(ctx, path)
	if err != nil {
		return err
	}
	r.StoreID = st.Identity().ID
	return errors.Join(store.View(ctx, st, r.count), st.Close())
}

// publish gives the draft its name, once it would survive a power cut.
func publish(draft *os.File, path string) error {
	if err := errors.Join(draft.Sync(), draft.Close()); err != nil {
		return err
	}
	if err := os.Rename(draft.Name(), path); err != nil {
		return err
	}
	if dir, err := os.Open(filepath.Dir(path)); err == nil {
		_ = dir.Sync() // not every system can sync a directory
		return dir.Close()
	}
	return nil
}
