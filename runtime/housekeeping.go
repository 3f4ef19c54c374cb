package runtime

import (
	"context"
	"time"

	"github.com/sagarun/sagarun/internal/store"
)

// sweepSize keeps a sweep's transactions short, so that batches pass between them.
const sweepSize = 200

// keepHouse measures the backlog, and removes what has been kept long enough.
func (e *Engine) keepHouse(ctx context.Context) {
	tick := time.NewTicker(pollEvery)
	defer tick.Stop()
	var sweepAt time.Time
	for {
		e.measureBacklog(ctx)
		if reached(sweepAt) {
			if err := e.sweep(ctx); err != nil && ctx.Err() == nil {
				e.log.Warn("cannot remove old sagas and events; trying again later", "error", err)
			}
			sweepAt = time.Now().Add(e.sweepEvery())
		}
		select {
		case <-ctx.Done():
			return
		case <-tick.C:
		}
	}
}

func (e *Engine) sweepEvery() time.Duration {
	every := min(e.config.KeepEvents/10, 10*time.Second)
	if e.config.Retention > 0 {
		every = min(every, e.config.Retention/10)
	}
	return every
}

func (e *Engine) measureBacklog(ctx context.Context) {
	if e.config.MaxBacklog < 0 {
		return
	}
	_ = store.View(ctx, e.config.Store, func(tx *store.Tx) error { // the loop reports a store that fails
		n, _ := tx.Backlog(int64(e.config.MaxBacklog))
		e.backlog.Store(n)
		return nil
	})
}

func (e *Engine) sweep(ctx context.Context) error {
	for more := true; more; {
		e.measureBacklog(ctx)
		events, err := e.sweepEvents(ctx)
		if err != nil {
			return err
		}
		var sagas int
		if e.config.Retention > 0 {
			err = store.Update(ctx, e.config.Store, func(tx *store.Tx) error {
				sagas = tx.Prune("", tx.Now().Add(-e.config.Retention), sweepSize)
				return nil
			})
		}
		if err != nil {
			return err
		}
		more = max(events, sagas) >= sweepSize
	}
	return nil
}

func (e *Engine) sweepEvents(ctx context.Context) (int, error) {
	var keys []string
	err := store.View(ctx, e.config.Store, func(tx *store.Tx) error {
		keys = tx.ExpiredEvents(tx.Now().Add(-e.config.KeepEvents), sweepSize)
		return nil
	})
	if err != nil || len(keys) == 0 {
		return 0, err
	}
	return len(keys), store.Update(ctx, e.config.Store, func(tx *store.Tx) error {
		tx.ForgetEvents(keys)
		return nil
	})
}
