package main

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"log/slog"

	"github.com/sagarun/sagarun/internal/settings"
	"github.com/sagarun/sagarun/internal/store"
	"github.com/sagarun/sagarun/internal/stores"
	"github.com/sagarun/sagarun/runtime"
	"github.com/sagarun/sagarun/spec"
)

// service is what commands need of an engine, or of a server's client.
type service interface {
	Start(ctx context.Context, s runtime.Start) (runtime.Started, error)
	StartAll(ctx context.Context, starts []runtime.Start) ([]runtime.Started, error)
	Get(ctx context.Context, id string) (*runtime.Saga, error)
	Wait(ctx context.Context, id string) (runtime.Status, error)
	Follow(ctx context.Context, id string, each func(runtime.Event)) (runtime.Status, error)
	List(ctx context.Context, q runtime.Query) (runtime.Page[runtime.Summary], error)
	Act(ctx context.Context, id string, a runtime.Action) (changed bool, err error)
	ListParked(ctx context.Context, p runtime.Paging) (runtime.Page[runtime.Parked], error)
	GetParked(ctx context.Context, id int64) (runtime.Parked, error)
	ReplayParked(ctx context.Context, id int64) error
	DropParked(ctx context.Context, id int64) error
}

// errNoStore is the cause when the default store has not been made yet.
var errNoStore = errors.New("no saga has been started here")

// openService returns the server's client if one is set, and otherwise an
// engine, not running, on a store that exists. specs may be nil.
func (a *app) openService(ctx context.Context, specs *spec.Catalog) (service, error) {
	if a.settings.Server != "" {
		return a.newClient()
	}
	st, err := a.openStore(ctx, store.Existing)
	if err != nil {
		return nil, err
	}
	return a.idleEngine(ctx, st, specs)
}

// idleEngine returns an engine that stores what it is given, and sends nothing.
func (a *app) idleEngine(ctx context.Context, st runtime.Store, specs *spec.Catalog) (*runtime.Engine, error) {
	config := a.engineConfig(st, specs, a.logger(slog.LevelError))
	a.trace(ctx, &config)
	return runtime.New(config)
}

// openDirectly opens a store that exists, for a command that no server can stand in for.
func (a *app) openDirectly(ctx context.Context, command string) (runtime.Store, error) {
	if a.settings.Server != "" {
		return nil, fmt.Errorf("%s works on the store itself, and not through a server; name the store with --store", command)
	}
	return a.openStore(ctx, store.Existing)
}

// openStore opens the store that the settings name, until the command ends.
func (a *app) openStore(ctx context.Context, mode store.Mode) (runtime.Store, error) {
	st, err := stores.Open(ctx, a.settings.Store, mode)
	switch {
	case errors.Is(err, fs.ErrNotExist) && a.settings.Origin("store") == settings.FromDefault:
		return nil, fmt.Errorf("%w: there is no store %s; start one, or name the store with --store or the server with --server", errNoStore, a.settings.Store)
	case err != nil:
		return nil, unavailable(err)
	}
	a.onClose(func() { _ = st.Close() }) // every commit is durable already
	if st.Identity().Sandbox {
		a.saySandbox()
	}
	return st, nil
}

func (a *app) engineConfig(st runtime.Store, specs *spec.Catalog, log *slog.Logger) runtime.Config {
	s := a.settings
	return runtime.Config{
		Store: st, Specs: specs, Logger: log,
		MaxSize: s.MaxSize, KeepEvents: s.KeepEvents, Retention: s.Retention, MaxBacklog: s.MaxBacklog,
	}
}
