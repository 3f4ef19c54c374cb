// Package postgres keeps sagas in one schema of a PostgreSQL database, which
// any number of machines may share.
//
// A URL is as libpq has it. Its search_path chooses the schema, and one further
// parameter, silence_timeout (5s), is how long a node and the database each
// wait before they take the other for dead.
package postgres

import (
	"context"
	"errors"
	"fmt"
	"sync/atomic"

	"github.com/jackc/pgx/v5/pgxpool"

	"github.com/sagarun/sagarun/internal/store"
)

// Store is an open PostgreSQL store. It implements runtime.Store.
type Store struct {
	*server
	// schema is the schema's OID. It keeps this store's advisory locks and
	// notifications apart from those of others in the database.
	schema   uint32
	identity store.Identity
	// With two pools, no number of readers can keep the engine waiting.
	writers, readers *pgxpool.Pool
	closed           atomic.Bool
}

// Open opens a store of real sagas, and makes it if the schema is empty or
// does not exist.
func Open(ctx context.Context, url string) (*Store, error) { return open(ctx, url, store.Real) }

// OpenSandbox is Open for a store that only the sandbox may run.
func OpenSandbox(ctx context.Context, url string) (*Store, error) {
	return open(ctx, url, store.Sandbox)
}

// OpenExisting opens a store of either kind. If there is none, the error wraps
// fs.ErrNotExist.
func OpenExisting(ctx context.Context, url string) (*Store, error) {
	return open(ctx, url, store.Existing)
}

func open(ctx context.Context, url string, mode store.Mode) (*Store, error) {
	server, err := parseURL(url)
	if err != nil {
		return nil, fmt.Errorf("cannot use the store's URL: %w", err)
	}
	s := &Store{server: server}
	if err := s.prepare(ctx, mode); err != nil {
		return nil, fmt.Errorf("cannot use the store %s: %w", s, err)
	}
	return s, nil
}

const writers, readers = 2, 4

func (s *Store) prepare(ctx context.Context, mode store.Mode) (err error) {
	if s.schema, err = s.migrate(ctx, mode); err != nil {
		return err
	}
	if s.writers, err = s.newPool(writers); err != nil {
		return err
	}
	if s.readers, err = s.newPool(readers); err != nil {
		s.writers.Close()
		return err
	}
	if s.identity, err = store.Identify(ctx, s, mode); err != nil {
		return errors.Join(err, s.Close())
	}
	return nil
}

// String names the store by its URL, less the password and most parameters.
func (s *Store) String() string { return s.name }

// Identity is for the engine.
func (s *Store) Identity() store.Identity { return s.identity }

// Write is for the engine.
func (s *Store) Write(ctx context.Context, fn func(store.Conn) error) error {
	return s.transact(ctx, true, fn)
}

// Read is for the engine.
func (s *Store) Read(ctx context.Context, fn func(store.Conn) error) error {
	return s.transact(ctx, false, fn)
}

// Close waits for transactions to end, and closes the connections.
func (s *Store) Close() error {
	s.closed.Store(true)
	s.readers.Close()
	s.writers.Close()
	return nil
}
