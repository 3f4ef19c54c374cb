package bench

import (
	"context"
	"errors"
	"fmt"
	"net/url"
	"os"
	"path/filepath"
	"strings"

	"github.com/sagarun/sagarun/adapters/postgres"
	"github.com/sagarun/sagarun/internal/settings"
	"github.com/sagarun/sagarun/internal/store"
	"github.com/sagarun/sagarun/internal/stores"
	"github.com/sagarun/sagarun/runtime"
)

func (r *rig) storeKind() string {
	if settings.IsPostgres(r.Store) {
		return "postgres"
	}
	return "sqlite"
}

func (r *rig) openStore(ctx context.Context, name string, sandbox bool) (runtime.Store, error) {
	name = r.name + "_" + name
	place, err := r.makePlace(name)
	if err != nil {
		return nil, err
	}
	mode := store.Real
	if sandbox {
		mode = store.Sandbox
	}
	st, err := stores.Open(ctx, place, mode)
	if err != nil {
		return nil, err
	}
	r.onClose(st.Close)
	if _, isSchema := st.(*postgres.Store); isSchema {
		r.onClose(func() error {
			return st.Write(context.WithoutCancel(ctx), func(c store.Conn) error {
				c.Exec("DROP SCHEMA " + name + " CASCADE") // the name is of our own making
				return nil
			})
		})
	}
	return st, nil
}

// makePlace names a schema in the user's database, or makes a directory beside
// the user's file.
func (r *rig) makePlace(name string) (string, error) {
	if settings.IsPostgres(r.Store) {
		u, err := url.Parse(r.Store)
		if err != nil {
			return "", errors.New("the store's URL cannot be read; write it as postgres://user:password@host/database")
		}
		query := u.Query()
		query.Set("search_path", name)
		u.RawQuery = strings.ReplaceAll(query.Encode(), "+", "%20")
		return u.String(), nil
	}
	dir := filepath.Join(filepath.Dir(r.Store), "."+name)
	if err := os.Mkdir(dir, 0o700); err != nil {
		return "", fmt.Errorf("cannot make a store beside %s: %w", r.Store, err)
	}
	r.onClose(func() error { return os.RemoveAll(dir) })
	return filepath.Join(dir, settings.RealStore), nil
}
