package testenv

import (
	"context"
	"net/url"
	"os"
	"sync"
	"testing"

	"github.com/jackc/pgx/v5/pgconn"
)

const (
	postgresVariable = "SAGARUN_TEST_POSTGRES"
	localPostgres    = "postgres://postgres@127.0.0.1:5432/postgres?sslmode=disable"
)

// Postgres returns the URL of a shared PostgreSQL, with a fresh schema as its
// search_path. The schema is dropped at cleanup.
func Postgres(t testing.TB) string {
	t.Helper()
	server, err := sharedPostgres()
	need(t, "PostgreSQL", err)
	u, err := url.Parse(server)
	must(t, err)

	schema := Name(t, "test")
	must(t, execSQL(server, "CREATE SCHEMA "+schema))
	t.Cleanup(func() {
		if err := execSQL(server, "DROP SCHEMA IF EXISTS "+schema+" CASCADE"); err != nil {
			t.Errorf("dropping schema %s: %v", schema, err)
		}
	})
	query := u.Query()
	query.Set("search_path", schema)
	u.RawQuery = query.Encode()
	return u.String()
}

var sharedPostgres = sync.OnceValues(func() (string, error) {
	if server := os.Getenv(postgresVariable); server != "" {
		return server, pingPostgres(server)
	}
	if pingPostgres(localPostgres) == nil {
		return localPostgres, nil
	}
	server, err := startPostgres(nil)
	if err != nil {
		return "", err
	}
	return server.URL, nil
})

func pingPostgres(server string) error { return execSQL(server, "SELECT 1") }

func execSQL(server, statement string) error {
	ctx, cancel := context.WithTimeout(context.Background(), Patience)
	defer cancel()
	conn, err := pgconn.Connect(ctx, server)
	if err != nil {
		return err
	}
	defer conn.Close(ctx)
	return conn.Exec(ctx, statement).Close()
}
