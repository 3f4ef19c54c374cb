package runtime

import (
	"context"
	"log/slog"
	"slices"

	"github.com/sagarun/sagarun/internal/batch"
	"github.com/sagarun/sagarun/internal/core"
)

// submit has requests committed: by the loop if one is running, and otherwise here.
func (e *Engine) submit(ctx context.Context, requests ...*batch.Request) error {
	if err := ctx.Err(); err != nil {
		return err
	}
	c := &call{requests: requests, done: make(chan error, 1)}
	switch running, err := e.inbox.call(c); {
	case err != nil:
		return err
	case !running:
		return classify(ctx, e.commitAlone(ctx, requests))
	}
	select {
	case err := <-c.done:
		return err
	case <-ctx.Done():
		return ctx.Err()
	}
}

// commitAlone also passes on the letters that its requests cause, so that an
// aborted saga's children and lock are dealt with while no engine runs.
func (e *Engine) commitAlone(ctx context.Context, requests []*batch.Request) error {
	result, err := e.commit(ctx, &batch.Work{Requests: requests})
	if err != nil {
		return err
	}
	for err == nil && result.Agenda.Letter != 0 {
		// The requests are stored; should this fail, the letters are too.
		result, err = e.commit(ctx, &batch.Work{Letters: true})
	}
	e.inbox.post(func(m *mail) { m.stale = true }) // a loop may have begun meanwhile
	return nil
}

// commit stores one batch, and tells those who want to know.
func (e *Engine) commit(ctx context.Context, w *batch.Work) (*batch.Result, error) {
	e.turn.Lock()
	defer e.turn.Unlock()
	result, err := e.processor.Commit(ctx, w)
	if err != nil {
		return nil, err
	}
	if e.config.Observe != nil {
		e.config.Observe(result)
	}
	e.followers.wake(result.Transitions)
	e.logBatch(ctx, result)
	return result, nil
}

// logBatch leaves out reasons, which can quote payloads.
func (e *Engine) logBatch(ctx context.Context, r *batch.Result) {
	for i := range r.Transitions {
		t, level := &r.Transitions[i], slog.LevelDebug
		switch {
		case t.From == t.To:
			continue
		case t.To == core.Stuck:
			level = slog.LevelWarn
		case t.To.Ended():
			level = slog.LevelInfo
		}
		if !e.log.Enabled(ctx, level) {
			continue
		}
		attrs := []slog.Attr{slog.String("saga_id", t.ID), slog.String("saga", t.Name)}
		if at := slices.IndexFunc(t.History, func(h core.Happening) bool { return h.Type == core.DidStick }); at >= 0 {
			attrs = append(attrs, slog.String("step", t.History[at].Step))
		}
		e.log.LogAttrs(ctx, level, "saga "+string(t.To), attrs...)
	}
	for _, p := range r.Parked {
		e.log.Warn("parked a message; sagarun parked list says why", "type", p.Delivery.Type, "correlation_id", p.Delivery.CorrelationID)
	}
	for _, d := range r.Damaged {
		e.log.Error("a saga is damaged; run sagarun verify", "saga_id", d.ID, "error", d.Err)
	}
	for _, name := range r.Ignored {
		e.log.Info("no saga listens for this event", "type", name)
	}
}
