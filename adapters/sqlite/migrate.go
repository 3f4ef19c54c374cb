package sqlite

import (
	"context"
	"database/sql"
	"embed"
	"errors"
	"fmt"
	"io/fs"

	"github.com/pressly/goose/v3"
	sqlite3 "modernc.org/sqlite/lib"

	"github.com/sagarun/sagarun/internal/store"
)

//go:embed migrations/*.sql
var migrations embed.FS

// applicationID, "SAGA", marks a file's header as ours.
const applicationID = 0x53414741

// migrate brings a file to the current format. It changes nothing in a file
// that is not ours or that a later release wrote.
func migrate(ctx context.Context, path string, mode store.Mode) (err error) {
	// A commit costs two system calls for each page that it touches, and sagas
	// that move together lie together. The size is taken only by a new file.
	db, err := sql.Open("sqlite", dsn(path, "page_size(8192)", "synchronous(FULL)"))
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, db.Close()) }()
	db.SetMaxOpenConns(1) // so that goose works inside our transaction

	dir, err := fs.Sub(migrations, "migrations")
	if err != nil {
		return err
	}
	provider, err := goose.NewProvider(goose.DialectSQLite3, db, dir,
		goose.WithTableName(store.MigrationsTable), goose.WithIsolateDDL(true), goose.WithDisableGlobalRegistry(true))
	if err != nil {
		return err
	}
	latest := int64(len(provider.ListSources()))

	err = whileBusy(ctx, func() error {
		format, err := formatOf(ctx, db, latest)
		switch {
		case err != nil:
			return err
		case format == 0 && mode == store.Existing:
			return store.ErrEmpty
		}
		if err := useWAL(ctx, db); err != nil || format == latest {
			return err
		}
		return upgrade(ctx, db, provider)
	})
	switch code(err) {
	case sqlite3.SQLITE_NOTADB:
		return errors.New("it is not a SQLite database, so not a sagarun store; choose another path with --store")
	case sqlite3.SQLITE_READONLY, sqlite3.SQLITE_CANTOPEN:
		return fmt.Errorf("%w; even to read it, SQLite must be able to write in its directory, so run as its owner or use a copy", err)
	}
	return err
}

// formatOf returns zero for an empty file.
func formatOf(ctx context.Context, db *sql.DB, latest int64) (int64, error) {
	var id, tables, format int64
	const query = `SELECT (SELECT application_id FROM pragma_application_id), (SELECT count(*) FROM sqlite_schema)`
	switch err := db.QueryRowContext(ctx, query).Scan(&id, &tables); {
	case err != nil || (id == 0 && tables == 0):
		return 0, err
	case id != applicationID:
		return 0, errors.New("it is another program's database, not a sagarun store; choose another path with --store")
	}
	if err := db.QueryRowContext(ctx, `SELECT max(version_id) FROM `+store.MigrationsTable).Scan(&format); err != nil {
		return 0, err
	}
	return format, store.CheckFormat(format, latest)
}

func useWAL(ctx context.Context, db *sql.DB) error {
	var mode string
	if err := db.QueryRowContext(ctx, `PRAGMA journal_mode = WAL`).Scan(&mode); err != nil {
		return err
	}
	if mode != "wal" {
		return errors.New("its file system does not support SQLite's WAL mode; put the store on a local disk")
	}
	return nil
}

// upgrade applies every missing migration or none. Of several processes that
// start together, one does the work and the others then find it done.
func upgrade(ctx context.Context, db *sql.DB, provider *goose.Provider) error {
	if _, err := db.ExecContext(ctx, `BEGIN IMMEDIATE`); err != nil {
		return err
	}
	ctx = context.WithoutCancel(ctx)
	_, err := provider.Up(ctx)
	if err == nil {
		_, err = db.ExecContext(ctx, fmt.Sprintf(`PRAGMA application_id = %d; COMMIT`, applicationID))
	}
	if err != nil {
		_, _ = db.ExecContext(ctx, `ROLLBACK`) // closing the connection rolls back too
	}
	return err
}
