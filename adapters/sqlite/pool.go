package sqlite

import (
	"context"
	"errors"
	"sync"
)

// pool lends out connections, which it opens when first needed. database/sql
// is not used here because each connection keeps its own prepared statements,
// and the engine runs several for every message.
type pool struct {
	path    string
	pragmas []string
	idle    chan *conn // nil stands for one not yet opened
	closing sync.Once
}

var errClosed = errors.New("the store is closed")

func newPool(path string, size int, pragmas []string) *pool {
	p := &pool{path: path, pragmas: pragmas, idle: make(chan *conn, size)}
	for range size {
		p.idle <- nil
	}
	return p
}

func (p *pool) use(ctx context.Context, fn func(*conn) error) (err error) {
	var c *conn
	var open bool
	select {
	case <-ctx.Done():
		return ctx.Err()
	case c, open = <-p.idle:
	}
	if !open {
		return errClosed
	}
	sound := false
	defer func() {
		// After a failure or a panic, a fresh connection is the surest way to
		// leave no transaction open.
		if !sound && c != nil {
			_ = c.close()
			c = nil
		}
		p.idle <- c
	}()
	if c == nil {
		if c, err = dial(ctx, dsn(p.path, p.pragmas...)+"&mode=rw"); err != nil {
			return err
		}
	}
	err = fn(c)
	sound = !c.broken
	return err
}

func (p *pool) close() (err error) {
	p.closing.Do(func() {
		for range cap(p.idle) {
			if c := <-p.idle; c != nil {
				err = errors.Join(err, c.close())
			}
		}
		close(p.idle)
	})
	return err
}
