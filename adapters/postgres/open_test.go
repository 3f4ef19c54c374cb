package postgres

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"net/url"
	"strings"
	"testing"

	"github.com/jackc/pgx/v5"

	"github.com/sagarun/sagarun/internal/store"
	"github.com/sagarun/sagarun/internal/testenv"
)

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func mustOpen(t testing.TB, url string) *Store {
	t.Helper()
	s, err := Open(t.Context(), url)
	must(t, err)
	t.Cleanup(func() { must(t, s.Close()) })
	return s
}

func wantError(t *testing.T, err error, text string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), text) {
		t.Fatalf("got the error %v, want one with %q", err, text)
	}
}

// admin connects as a person at psql would.
func admin(t testing.TB, url string) func(sql string) {
	t.Helper()
	c, err := pgx.Connect(t.Context(), url)
	must(t, err)
	t.Cleanup(func() { _ = c.Close(context.Background()) })
	return func(sql string) {
		t.Helper()
		_, err := c.Exec(context.Background(), sql)
		must(t, err)
	}
}

func edit(t testing.TB, raw string, change func(*url.URL, url.Values)) string {
	t.Helper()
	u, err := url.Parse(raw)
	must(t, err)
	query := u.Query()
	change(u, query)
	u.RawQuery = strings.ReplaceAll(query.Encode(), "+", "%20")
	return u.String()
}

func with(t testing.TB, raw, key, value string) string {
	return edit(t, raw, func(_ *url.URL, q url.Values) { q.Set(key, value) })
}

func queryOne(t testing.TB, s *Store, sql string, args ...any) (row store.Row) {
	t.Helper()
	must(t, s.Write(t.Context(), func(c store.Conn) error {
		for _, row = range c.Query(sql, args...) {
			break
		}
		return nil
	}))
	return row
}

func TestAMissingSchemaIsMadeOnlyForANewStore(t *testing.T) {
	server := testenv.Postgres(t)
	schema := pgx.Identifier{testenv.Name(t, "Née Saga")}.Sanitize()
	exec, url := admin(t, server), with(t, server, "search_path", schema)
	t.Cleanup(func() { exec("DROP SCHEMA " + schema + " CASCADE") })

	if _, err := OpenExisting(t.Context(), url); !errors.Is(err, fs.ErrNotExist) {
		t.Fatalf("OpenExisting: %v", err)
	}
	if mustOpen(t, url).Identity() == mustOpen(t, server).Identity() {
		t.Error("two schemas hold the same store")
	}
	exec("SELECT FROM " + schema + ".sagas")
}

func TestAnotherProgramsSchemaIsLeftAlone(t *testing.T) {
	url := testenv.Postgres(t)
	exec := admin(t, url)
	exec("CREATE TABLE orders (id int)")
	_, err := Open(t.Context(), url)
	wantError(t, err, `another program's tables, such as "orders"`)
	exec("CREATE TABLE " + store.MigrationsTable + " ()") // fails if Open made it
}

func TestAUserWithoutRightsIsToldWhatToAskFor(t *testing.T) {
	server := testenv.Postgres(t)
	exec, role := admin(t, server), testenv.Name(t, "role")
	exec("CREATE ROLE " + role + " LOGIN PASSWORD 'hunter2'")
	t.Cleanup(func() { exec("DROP OWNED BY " + role + "; DROP ROLE " + role) })
	as := edit(t, server, func(u *url.URL, q url.Values) {
		u.User = url.UserPassword(role, "hunter2")
		q.Set("search_path", role)
	})
	_, err := Open(t.Context(), as)
	wantError(t, err, "CREATE SCHEMA sagarun AUTHORIZATION")

	exec("CREATE SCHEMA AUTHORIZATION " + role)
	if name := mustOpen(t, as).String(); strings.Contains(name, "hunter2") || !strings.Contains(name, role) {
		t.Errorf("the store is called %s", name)
	}
}

func TestBadURLsAreExplainedWithoutTheirPassword(t *testing.T) {
	closed := fmt.Sprintf("127.0.0.1:%d", testenv.FreePort())
	for raw, want := range map[string]string{
		"postgres://u:hunter2@" + closed + "/db":                      "cannot be reached",
		"postgres://u@" + closed + "/db?password=hunter2":             "cannot be reached",
		"postgres://u:a@hunter2@" + closed + "/db":                    "write @ as %40",
		"postgres://u:1/hunter2@" + closed + "/db":                    "/ as %2F",
		"postgres://u:hunter2%zz@" + closed + "/db":                   "write % in a password as %25",
		"postgres://u:hunter2@127.0.0.1:port/db":                      "port",
		"postgres://u:hunter2@" + closed + "/db?sslmode=yes":          "sslmode",
		"postgres://u:hunter2@" + closed + "/db?silence_timeout=5":    "such as 10s",
		"host=127.0.0.1 password=hunter2":                             "must have the form",
		edit(t, testenv.Postgres(t), withPasswordAndAMissingDatabase): "PostgreSQL refused the connection",
	} {
		_, err := Open(t.Context(), raw)
		wantError(t, err, want)
		if strings.Contains(err.Error(), "hunter2") || strings.Contains(err.Error(), "\n") {
			t.Errorf("%s gives %q", raw, err)
		}
	}
}

func withPasswordAndAMissingDatabase(u *url.URL, _ url.Values) {
	u.User, u.Path = url.UserPassword(u.User.Username(), "hunter2"), "/no_such_database"
}

func TestCommitsAreNeverAsynchronous(t *testing.T) {
	for asked, want := range map[string]string{"off": "on", "remote_apply": "remote_apply"} {
		s := mustOpen(t, with(t, testenv.Postgres(t), "synchronous_commit", asked))
		if got := queryOne(t, s, `SHOW synchronous_commit`).Text(0); got != want {
			t.Errorf("asked for %s: got %s, want %s", asked, got, want)
		}
	}
}

func TestAReplacedStoreIsNotWrittenTo(t *testing.T) {
	url := testenv.Postgres(t)
	s := mustOpen(t, url)
	admin(t, url)(`UPDATE identity SET id = 'another'`)
	wantError(t, s.Write(t.Context(), func(store.Conn) error { return errors.New("ran") }), "restart this process")
}
