// Package runtime runs sagas. An Engine takes starts, replies, events, timers
// and operators' actions, commits what follows from them to a Store, and only
// then acknowledges and publishes through a Transport.
//
// Any number of engines, in any number of processes, may share a store. An
// engine that is not running can still start sagas, read them and act on them;
// their messages wait in the store for one that is.
package runtime

import (
	"context"
	cryptorand "crypto/rand"
	"errors"
	"log/slog"
	"math/rand/v2"
	"os"
	"path/filepath"
	"sync"
	"sync/atomic"
	"time"

	"github.com/sagarun/sagarun/internal/batch"
	"github.com/sagarun/sagarun/internal/core"
	"github.com/sagarun/sagarun/internal/source"
	"github.com/sagarun/sagarun/internal/store"
	"github.com/sagarun/sagarun/spec"
)

// Store keeps sagas. The packages under adapters implement it; its methods are
// for the engine alone and may change.
type Store interface {
	store.DB
	Identity() store.Identity
	// Watch calls changed when another process may have left work, until ctx ends.
	Watch(ctx context.Context, changed func())
}

// Config says what an Engine works with. Only Store is required.
type Config struct {
	// Store must be this engine's own: to share a file or a database between
	// engines, open it once for each.
	Store Store
	// Transport is needed by Run alone.
	Transport Transport
	// Specs holds the sagas that can be started. Those already in the store need
	// none: they run on the revision they started with.
	Specs *spec.Catalog
	// Logger gets saga ids and never payloads. Nil logs nothing.
	Logger *slog.Logger

	// MaxSize bounds an input, a message and a saga's data, in bytes. Zero means 4 MiB.
	MaxSize int
	// KeepEvents is how long an event waits for the step that wants it. Zero means an hour.
	KeepEvents time.Duration
	// Retention is how long ended sagas are kept. Zero keeps them all.
	Retention time.Duration
	// MaxBacklog is how many unsent messages make a running engine refuse new
	// starts. Zero means 100,000, and a negative number sets no limit.
	MaxBacklog int

	// Observe is for sagarun's own metrics and traces, and may change. It sees
	// each batch after its commit and before its messages are published.
	Observe func(*batch.Result)
}

// Engine runs the sagas of one store. It is safe for concurrent use.
type Engine struct {
	config  Config
	log     *slog.Logger
	library batch.Library
	specs   atomic.Pointer[spec.Catalog]

	inbox     inbox
	followers followers
	backlog   atomic.Int64
	// storeErr is why the last batch failed, or nil.
	storeErr atomic.Pointer[error]

	// turn is held by whoever is using the processor.
	turn      sync.Mutex
	processor *batch.Processor
}

// New returns an engine that is not yet running. It does no I/O.
func New(c Config) (*Engine, error) {
	if c.Store == nil {
		return nil, errors.New("an engine needs a store")
	}
	if _, sandbox := c.Transport.(interface{ IsSandbox() }); c.Transport != nil && sandbox != c.Store.Identity().Sandbox {
		return nil, errors.New("the sandbox runs only a store that was opened for it, and no other transport runs that store")
	}
	c.fillDefaults()
	e := &Engine{config: c, log: c.Logger}
	e.inbox.wake, e.followers.db = make(chan struct{}, 1), c.Store

	var seed [32]byte
	_, _ = cryptorand.Read(seed[:]) // it never fails
	e.processor = batch.New(batch.Config{
		DB: c.Store, Library: &e.library, SizeLimit: c.MaxSize, KeepEvents: c.KeepEvents, Random: rand.NewChaCha8(seed),
	})
	if c.Specs != nil {
		e.SetSpecs(c.Specs)
	}
	return e, nil
}

func (c *Config) fillDefaults() {
	if c.Logger == nil {
		c.Logger = slog.New(slog.DiscardHandler)
	}
	if c.MaxSize <= 0 {
		c.MaxSize = core.DefaultSizeLimit
	}
	if c.KeepEvents <= 0 {
		c.KeepEvents = time.Hour
	}
	if c.MaxBacklog == 0 {
		c.MaxBacklog = 100_000
	}
}

// Specs returns the catalog from which new sagas start, or nil.
func (e *Engine) Specs() *spec.Catalog { return e.specs.Load() }

// SetSpecs replaces the catalog. Sagas under way keep their own revisions.
func (e *Engine) SetSpecs(specs *spec.Catalog) {
	host, _ := os.Hostname() // an origin need only differ from most others
	dir, _ := filepath.Abs(specs.Dir())
	catalog := batch.Catalog{
		Origin: host + ":" + dir, Definitions: specs.Definitions(),
		Partial: source.Count(specs.Findings())[source.Error] > 0,
	}
	if e.config.Transport != nil {
		for _, def := range catalog.Definitions {
			e.config.Transport.Subscribe(e.library.Needs(def))
		}
	}
	e.turn.Lock()
	e.processor.SetCatalog(catalog)
	e.specs.Store(specs)
	e.turn.Unlock()
	e.inbox.post(func(m *mail) { m.newSpecs = true })
}

// Sandbox reports whether stand-ins, not real services, answer this store's sagas.
func (e *Engine) Sandbox() bool { return e.config.Store.Identity().Sandbox }

// MaxSize returns the limit on an input, a message and a saga's data, in bytes.
func (e *Engine) MaxSize() int { return e.config.MaxSize }

// Ready returns nil if the engine is running and can use its store and its
// broker. Otherwise the error wraps ErrUnavailable and says why not.
func (e *Engine) Ready(ctx context.Context) error {
	if !e.inbox.isOpen() {
		return newError(ErrUnavailable, "the engine is not running")
	}
	if err := e.storeErr.Load(); err != nil {
		return storeFailure(*err)
	}
	if err := e.config.Transport.Ready(); err != nil {
		return &kindError{ErrUnavailable, err}
	}
	return e.view(ctx, func(tx *store.Tx) error {
		tx.Agenda()
		return nil
	})
}

// view runs fn on one consistent view of the store.
func (e *Engine) view(ctx context.Context, fn func(*store.Tx) error) error {
	return classify(ctx, store.View(ctx, e.config.Store, fn))
}
