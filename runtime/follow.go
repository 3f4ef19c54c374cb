package runtime

import (
	"context"

	"github.com/sagarun/sagarun/internal/batch"
	"github.com/sagarun/sagarun/internal/store"
)

// Wait returns once a saga has ended or is stuck, whichever process moves it.
func (e *Engine) Wait(ctx context.Context, id string) (Status, error) {
	return e.Follow(ctx, id, nil)
}

// Follow is Wait, but first calls each with the saga's history so far, and then
// with every further event as it is stored.
func (e *Engine) Follow(ctx context.Context, id string, each func(Event)) (Status, error) {
	f, status := e.followers.add(id, each != nil)
	defer e.followers.remove(id, f)
	var reader historyReader
	for caughtUp := each == nil && status != ""; ; caughtUp = false {
		for !caughtUp {
			var err error
			if status, caughtUp, err = e.catchUp(ctx, id, &reader, each); err != nil {
				return "", err
			}
		}
		if settled(status) {
			return status, nil
		}
		select {
		case news := <-f.news:
			if each == nil && settled(news) {
				return news, nil
			}
		case <-ctx.Done():
			return status, ctx.Err()
		}
	}
}

func settled(s Status) bool { return s.Ended() || s == Stuck }

// catchUp calls each outside the transaction, so that a slow caller holds up nothing.
func (e *Engine) catchUp(ctx context.Context, id string, r *historyReader, each func(Event)) (status Status, caughtUp bool, err error) {
	const page = 200
	var events []Event
	err = e.view(ctx, func(tx *store.Tx) error {
		row, found := tx.Find(id)
		if !found {
			return batch.NoSaga(id)
		}
		status, caughtUp = Status(row.Status), true
		if before := r.version; each != nil && before < row.Version {
			events = r.next(tx, row.Key, page)
			caughtUp = r.version >= row.Version || r.version == before
		}
		return nil
	})
	if err != nil {
		return "", false, err
	}
	for _, event := range events {
		each(event)
	}
	return status, caughtUp, nil
}
