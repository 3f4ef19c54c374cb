// Package sqlite keeps sagas in one SQLite file, which several processes on
// one machine may share. Every commit is synced to disk before it counts.
package sqlite

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"net/url"
	"os"
	"path/filepath"
	"strings"

	"github.com/sagarun/sagarun/internal/store"
)

// Store is an open SQLite store. It implements runtime.Store.
type Store struct {
	identity store.Identity
	// SQLite has one writer at a time, and in WAL mode readers never wait for it.
	writer, readers *pool
}

// Open opens a store of real sagas, and makes it if the file does not exist.
func Open(ctx context.Context, path string) (*Store, error) { return open(ctx, path, store.Real) }

// OpenSandbox is Open for a store that only the sandbox may run.
func OpenSandbox(ctx context.Context, path string) (*Store, error) {
	return open(ctx, path, store.Sandbox)
}

// OpenExisting opens a store of either kind. If there is none, the error wraps
// fs.ErrNotExist.
func OpenExisting(ctx context.Context, path string) (*Store, error) {
	return open(ctx, path, store.Existing)
}

const readers = 4

func open(ctx context.Context, path string, mode store.Mode) (*Store, error) {
	abs, err := locate(path, mode)
	if err == nil {
		err = migrate(ctx, abs, mode)
	}
	if err != nil {
		return nil, fmt.Errorf("cannot use the store %s: %w", path, err)
	}
	s := &Store{writer: newPool(abs, 1, writerPragmas), readers: newPool(abs, readers, readerPragmas)}
	if s.identity, err = store.Identify(ctx, s, mode); err != nil {
		return nil, errors.Join(fmt.Errorf("cannot use the store %s: %w", path, err), s.Close())
	}
	return s, nil
}

func locate(path string, mode store.Mode) (string, error) {
	abs, err := filepath.Abs(path)
	if err != nil {
		return "", err
	}
	switch info, err := os.Stat(abs); {
	case err == nil && !info.Mode().IsRegular():
		return "", errors.New("it is not a regular file; name a database file, such as sagarun.db")
	case err == nil:
		return abs, nil
	case !errors.Is(err, fs.ErrNotExist):
		return "", err
	case mode == store.Existing:
		return "", store.ErrEmpty
	}
	if _, err := os.Stat(filepath.Dir(abs)); err != nil {
		return "", fmt.Errorf("there is no directory %s; create it first", filepath.Dir(path))
	}
	return abs, nil
}

// dsn names a file so that no character of its path is taken for syntax.
func dsn(abs string, pragmas ...string) string {
	u := url.URL{Scheme: "file", Path: "/" + strings.TrimPrefix(filepath.ToSlash(abs), "/")}
	u.RawQuery = url.Values{"_pragma": pragmas}.Encode()
	return u.String()
}

var (
	writerPragmas = []string{
		// A delivery is acknowledged after its commit, so the commit must
		// survive a power cut.
		"synchronous(FULL)", "fullfsync(1)",
		"foreign_keys(1)", "cache_size(-16000)",
		"wal_autocheckpoint(2000)", "journal_size_limit(67108864)",
	}
	readerPragmas = []string{"busy_timeout(30000)", "query_only(1)"}
)

// Identity is for the engine.
func (s *Store) Identity() store.Identity { return s.identity }

// Write is for the engine.
func (s *Store) Write(ctx context.Context, fn func(store.Conn) error) error {
	return s.writer.use(ctx, func(c *conn) error { return c.transact(ctx, true, fn) })
}

// Read is for the engine.
func (s *Store) Read(ctx context.Context, fn func(store.Conn) error) error {
	return s.readers.use(ctx, func(c *conn) error { return c.transact(ctx, false, fn) })
}

// Close waits for transactions to end, and closes the file.
func (s *Store) Close() error { return errors.Join(s.readers.close(), s.writer.close()) }
