package storetest

import (
	"context"
	"path/filepath"
	"reflect"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/sagarun/sagarun/adapters/postgres"
	"github.com/sagarun/sagarun/adapters/sqlite"
	"github.com/sagarun/sagarun/internal/core"
	"github.com/sagarun/sagarun/internal/store"
	"github.com/sagarun/sagarun/internal/testenv"
)

type adapter interface {
	store.DB
	Identity() store.Identity
	Watch(ctx context.Context, changed func())
	Close() error
}

type opener func(context.Context, string) (adapter, error)

func as[S adapter](open func(context.Context, string) (S, error)) opener {
	return func(ctx context.Context, where string) (adapter, error) { return open(ctx, where) }
}

type backend struct {
	name string
	// empty returns a place that has no store yet.
	empty                   func(testing.TB) string
	real, sandbox, existing opener
}

var (
	onSQLite = &backend{
		"sqlite", func(t testing.TB) string { return filepath.Join(t.TempDir(), "sagas #1?.db") },
		as(sqlite.Open), as(sqlite.OpenSandbox), as(sqlite.OpenExisting),
	}
	onPostgres = &backend{"postgres", testenv.Postgres, as(postgres.Open), as(postgres.OpenSandbox), as(postgres.OpenExisting)}
	backends   = []*backend{onSQLite, onPostgres}
)

// site is one store, which a test may open many times.
type site struct {
	testing.TB
	*backend
	where string
	// ahead is added to the store's clock.
	ahead atomic.Int64
}

func newSite(t testing.TB, b *backend) *site { return &site{TB: t, backend: b, where: b.empty(t)} }

func onEach(t *testing.T, test func(*site)) {
	t.Parallel()
	for _, b := range backends {
		t.Run(b.name, func(t *testing.T) { test(newSite(t, b)) })
	}
}

// inOneWrite runs a test of the tables in a single transaction.
func inOneWrite(t *testing.T, test func(*site, *store.Tx)) {
	onEach(t, func(t *site) { t.open().write(func(tx *store.Tx) { test(t, tx) }) })
}

func (t *site) advance(d time.Duration) { t.ahead.Add(int64(d)) }

// handle is one process's view of a site.
type handle struct {
	adapter
	t *site
}

func (t *site) open() *handle {
	t.Helper()
	db, err := t.real(t.Context(), t.where)
	t.must(err)
	t.Cleanup(func() { t.must(db.Close()) })
	return &handle{db, t}
}

type shifted struct {
	store.Conn
	by time.Duration
}

func (c shifted) Now() core.Instant { return c.Conn.Now().Add(c.by) }

func (h *handle) Write(ctx context.Context, fn func(store.Conn) error) error {
	return h.adapter.Write(ctx, func(c store.Conn) error { return fn(shifted{c, time.Duration(h.t.ahead.Load())}) })
}

func (h *handle) try(fn func(*store.Tx)) error {
	return store.Update(h.t.Context(), h, func(tx *store.Tx) error {
		fn(tx)
		return nil
	})
}

func (h *handle) write(fn func(*store.Tx)) {
	h.t.Helper()
	h.t.must(h.try(fn))
}

func (h *handle) read(fn func(*store.Tx)) {
	h.t.Helper()
	h.t.must(store.View(h.t.Context(), h, func(tx *store.Tx) error {
		fn(tx)
		return nil
	}))
}

func (t *site) must(err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func (t *site) equal(got, want any) {
	t.Helper()
	if !reflect.DeepEqual(got, want) {
		t.Errorf("got  %+v\nwant %+v", got, want)
	}
}

func (t *site) fails(err error, text string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), text) {
		t.Errorf("got the error %v, want one with %q", err, text)
	}
}

func column[R, T any](rows []R, pick func(R) T) (all []T) {
	for _, r := range rows {
		all = append(all, pick(r))
	}
	return all
}

func found[T any](_ T, ok bool) bool { return ok }
