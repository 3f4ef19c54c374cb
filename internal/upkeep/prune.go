package upkeep

import (
	"context"
	"time"

	"github.com/sagarun/sagarun/internal/core"
	"github.com/sagarun/sagarun/internal/store"
)

// Pruner removes the sagas that ended long enough ago.
type Pruner struct {
	DB store.DB `json:"-"`
	// Saga, unless empty, picks sagas of one name, with their children.
	Saga string        `json:"-"`
	Age  time.Duration `json:"-"`

	DryRun bool `json:"dry_run"`
	// Removed is, in a dry run, how many would be.
	Removed int64 `json:"removed"`
}

// Run calls progress after each of its transactions.
func (p *Pruner) Run(ctx context.Context, progress func(total int64)) error {
	var before core.Instant
	var total int64
	err := store.View(ctx, p.DB, func(tx *store.Tx) error {
		before = tx.Now().Add(-p.Age)
		total = tx.CountPrunable(p.Saga, before)
		return nil
	})
	if p.DryRun {
		p.Removed = total
	}
	for err == nil && p.Removed < total {
		began, n := time.Now(), 0
		err = store.Update(ctx, p.DB, func(tx *store.Tx) error {
			n = tx.Prune(p.Saga, before, pageSize)
			return nil
		})
		if err != nil || n == 0 {
			break
		}
		p.Removed += int64(n)
		progress(total)
		// SQLite has no queue of writers, so a server needs gaps to get in.
		time.Sleep(min(time.Since(began), 20*time.Millisecond))
	}
	return err
}
