// Package stores opens the kind of store that a name calls for.
package stores

import (
	"context"

	"github.com/sagarun/sagarun/adapters/postgres"
	"github.com/sagarun/sagarun/adapters/sqlite"
	"github.com/sagarun/sagarun/internal/settings"
	"github.com/sagarun/sagarun/internal/store"
	"github.com/sagarun/sagarun/runtime"
)

// Store is an open store of either kind.
type Store interface {
	runtime.Store
	Close() error
}

// Open takes a postgres:// URL, or else the path of a SQLite file.
func Open(ctx context.Context, name string, mode store.Mode) (Store, error) {
	if settings.IsPostgres(name) {
		return open(ctx, name, mode, postgres.Open, postgres.OpenSandbox, postgres.OpenExisting)
	}
	return open(ctx, name, mode, sqlite.Open, sqlite.OpenSandbox, sqlite.OpenExisting)
}

// open takes an adapter's openers in the order of the modes.
func open[S Store](ctx context.Context, name string, mode store.Mode, openers ...func(context.Context, string) (S, error)) (Store, error) {
	st, err := openers[mode](ctx, name)
	if err != nil {
		return nil, err
	}
	return st, nil
}
