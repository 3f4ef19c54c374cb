package postgres

import (
	"context"
	"database/sql"
	"embed"
	"errors"
	"fmt"
	"io/fs"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/stdlib"
	"github.com/pressly/goose/v3"

	"github.com/sagarun/sagarun/internal/store"
)

//go:embed migrations/*.sql
var migrations embed.FS

// migrate brings a schema to the current format, and returns its OID. It
// changes nothing in a schema that is not ours or that a later release wrote.
func (s *server) migrate(ctx context.Context, mode store.Mode) (oid uint32, err error) {
	var pid uint32
	config := s.config.ConnConfig.Copy()
	config.DefaultQueryExecMode = pgx.QueryExecModeExec
	db := stdlib.OpenDB(*config, stdlib.OptionAfterConnect(func(_ context.Context, c *pgx.Conn) error {
		pid = c.PgConn().PID()
		return nil
	}))
	defer db.Close()      // which releases the lock
	db.SetMaxOpenConns(1) // so that goose works in the session that holds the lock

	dir, err := fs.Sub(migrations, "migrations")
	if err != nil {
		return 0, err
	}
	provider, err := goose.NewProvider(goose.DialectPostgres, db, dir,
		goose.WithTableName(store.MigrationsTable), goose.WithDisableGlobalRegistry(true))
	if err != nil {
		return 0, err
	}
	session, err := db.Conn(ctx)
	if err != nil {
		return 0, explain(err)
	}
	if err := session.Close(); err != nil {
		return 0, err
	}
	m := &migration{db: db, provider: provider, latest: int64(len(provider.ListSources()))}
	err = s.await(ctx, pid, func(ctx context.Context) error { return m.run(ctx, mode) })
	const insufficientPrivilege = "42501"
	if sqlState(err) == insufficientPrivilege {
		err = fmt.Errorf("%w; have an administrator run CREATE SCHEMA sagarun AUTHORIZATION %s, and put search_path=sagarun in the URL",
			err, pgx.Identifier{config.User}.Sanitize())
	}
	return m.oid, err
}

type migration struct {
	db       *sql.DB
	provider *goose.Provider
	latest   int64

	// oid is zero while the schema does not exist, and format while it is empty.
	oid    uint32
	format int64
}

func (m *migration) run(ctx context.Context, mode store.Mode) error {
	switch err := m.inspect(ctx); {
	case err != nil || m.format == m.latest:
		return err
	case m.format == 0 && mode == store.Existing:
		return store.ErrEmpty
	}
	// Of several nodes that start together, one does the work and the others then
	// find it done. There may be no schema yet to give the lock its name.
	if _, err := m.db.ExecContext(ctx, `SELECT pg_advisory_lock($1, hashtext(current_setting('search_path')))`, migrationLock); err != nil {
		return err
	}
	if err := m.inspect(ctx); err != nil {
		return err
	}
	if m.oid == 0 {
		if err := m.createSchema(ctx); err != nil {
			return err
		}
	}
	if _, err := m.provider.Up(ctx); err != nil {
		return err
	}
	return m.inspect(ctx)
}

func (m *migration) inspect(ctx context.Context) error {
	// Tables that an extension brought are nobody's.
	const query = `SELECT current_setting('server_encoding'), coalesce(n.oid, 0)::bigint, coalesce(n.nspname, ''),
		coalesce((SELECT relname FROM pg_class c WHERE relnamespace = n.oid AND relkind IN ('r', 'p')
			AND NOT EXISTS (SELECT FROM pg_depend WHERE classid = 'pg_class'::regclass AND objid = c.oid AND deptype = 'e')
			ORDER BY relname <> $1, relname LIMIT 1), '')
		FROM (SELECT) AS one LEFT JOIN pg_namespace n ON n.nspname = current_schema()`
	var encoding, schema, table string
	switch err := m.db.QueryRowContext(ctx, query, store.MigrationsTable).Scan(&encoding, &m.oid, &schema, &table); {
	case err != nil:
		return err
	case encoding != "UTF8" && encoding != "SQL_ASCII":
		return fmt.Errorf("its encoding is %s, which cannot hold all text; use a database created with ENCODING 'UTF8'", encoding)
	case table == "":
		return nil
	case table != store.MigrationsTable:
		return fmt.Errorf("the schema %q holds another program's tables, such as %q; give sagarun its own with search_path=sagarun in the URL", schema, table)
	}
	if err := m.db.QueryRowContext(ctx, `SELECT coalesce(max(version_id), 0) FROM `+store.MigrationsTable).Scan(&m.format); err != nil {
		return err
	}
	return store.CheckFormat(m.format, m.latest)
}

// createSchema makes the first schema that search_path names.
func (m *migration) createSchema(ctx context.Context) error {
	var name string
	const query = `SELECT coalesce((SELECT (parse_ident(part))[1]
		FROM unnest(string_to_array(current_setting('search_path'), ',')) AS part WHERE trim(part, ' "') NOT IN ('', '$user') LIMIT 1), '')`
	if err := m.db.QueryRowContext(ctx, query).Scan(&name); err != nil {
		return fmt.Errorf("search_path names no schema that exists or can be made: %w", err)
	}
	if name == "" {
		return errors.New("search_path names no schema; put search_path=sagarun in the URL")
	}
	_, err := m.db.ExecContext(ctx, `CREATE SCHEMA `+pgx.Identifier{name}.Sanitize())
	if duplicateSchema := "42P06"; sqlState(err) == duplicateSchema {
		return fmt.Errorf("this user may not use the schema %q; have its owner grant USAGE and CREATE on it", name)
	}
	return err
}
