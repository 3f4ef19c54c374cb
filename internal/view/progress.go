package view

import (
	"context"
	"sync"
	"time"

	"github.com/sagarun/sagarun/internal/core"
	"github.com/sagarun/sagarun/internal/terminal"
	"github.com/sagarun/sagarun/runtime"
)

// Source is an engine, or a server's client.
type Source interface {
	Get(ctx context.Context, id string) (*runtime.Saga, error)
	Follow(ctx context.Context, id string, each func(runtime.Event)) (runtime.Status, error)
}

// Follow shows each event after the first skip as it happens, until the saga has
// ended or is stuck. Whenever nothing has happened for a second, it says what
// the saga is waiting for.
func Follow(ctx context.Context, w *terminal.Writer, from Source, id string, skip int) error {
	saga, err := from.Get(ctx, id)
	if err != nil {
		return err
	}
	p := &progress{w: w, said: map[string]bool{}}
	for _, step := range saga.Steps {
		p.width = min(max(p.width, terminal.Width(step.Name)), 32)
	}
	const quiet = time.Second
	lull := time.NewTimer(quiet)
	defer lull.Stop()

	var watcher sync.WaitGroup
	defer watcher.Wait()
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	watcher.Go(func() {
		for again := quiet; ; again = min(2*again, time.Minute) {
			select {
			case <-ctx.Done():
				return
			case <-lull.C:
			}
			lull.Reset(again)
			if saga, err := from.Get(ctx, id); err == nil {
				p.waiting(saga)
			}
		}
	})
	_, err = from.Follow(ctx, id, func(e runtime.Event) {
		if lull.Reset(quiet); e.Seq > skip {
			p.event(&e)
		}
	})
	return err
}

type progress struct {
	w     *terminal.Writer
	width int

	mu   sync.Mutex
	said map[string]bool
}

func (p *progress) event(e *runtime.Event) {
	switch e.Type {
	case core.DidStart, core.DidComplete, core.DidCompensate:
		return // the lines before and after say so
	}
	p.mu.Lock()
	defer p.mu.Unlock()
	clear(p.said)
	p.print(e.Step, describe(e))
}

func (p *progress) waiting(saga *runtime.Saga) {
	p.mu.Lock()
	defer p.mu.Unlock()
	const most = 5
	for _, a := range saga.WaitingFor[:min(len(saga.WaitingFor), most)] {
		if !p.said[a.Step+a.Detail] {
			p.said[a.Step+a.Detail] = true
			p.print(a.Step, note.with("waiting for", awaited(&a)))
			if a.Kind == "event" && saga.Sandbox {
				p.print("", note.with("no stand-in sends events; deliver it with: sagarun signal", terminal.Quote(saga.ID), "EVENT"))
			}
		}
	}
}

func (p *progress) print(step string, l line) {
	p.w.Line("  %s  %s %s", terminal.Pad(step, p.width), p.w.Paint(l.style, l.mark), terminal.Safe(l.text))
}

func awaited(a *runtime.Awaited) string {
	if a.Until.IsZero() {
		return a.Detail
	}
	if left := time.Until(a.Until); left > 0 {
		return a.Detail + " (" + brief(max(left.Round(time.Second), left.Truncate(time.Millisecond)%time.Second)) + " left)"
	}
	return a.Detail + " (overdue: it goes on when an engine runs and can reach the broker)"
}
