package main

import (
	"context"

	"github.com/sagarun/sagarun/internal/bulk"
	"github.com/sagarun/sagarun/internal/terminal"
	"github.com/sagarun/sagarun/runtime"
)

func (a *app) actOnAll(ctx context.Context, o *actOptions) error {
	q, err := o.filter.query()
	if err != nil {
		return err
	}
	if len(q.Statuses) == 0 {
		q.Statuses = o.usual
	}
	svc, err := a.openActor(ctx, o)
	if err != nil {
		return err
	}
	list := func(p runtime.Paging) (runtime.Page[runtime.Summary], error) {
		q.Paging = p
		return svc.List(ctx, q)
	}
	tally := a.newTally(o.DryRun)
	err = bulk.Each(list, tally, func(s runtime.Summary) bulk.Outcome {
		changed, err := svc.Act(ctx, s.ID, o.Action)
		return bulk.Outcome{ID: s.ID, Changed: changed, Err: err}
	})
	if tally.Changed+tally.Unchanged+tally.Refused == 0 {
		a.hintAtSaga(q.Saga)
	}
	return a.printTally(tally, "saga", err)
}

// newTally prints each outcome as it comes, unless JSON is wanted.
func (a *app) newTally(dryRun bool) *bulk.Tally {
	tally := &bulk.Tally{DryRun: dryRun, Items: []bulk.Outcome{}}
	if !a.json {
		tally.Print = func(o bulk.Outcome) {
			text := effect(o.Changed, dryRun)
			if o.Err != nil {
				text = a.out.Paint(terminal.Red, "refused: ") + terminal.Safe(o.Err.Error())
			}
			a.out.Line("%s: %s", terminal.Safe(o.ID), text)
		}
	}
	return tally
}

// printTally reports what was done, even if err then stopped the work.
func (a *app) printTally(t *bulk.Tally, noun string, err error) error {
	if t.Sandbox = a.sandboxed; a.json {
		_ = a.printJSON(t) // run reports a failure to write
	} else {
		verb := "changed"
		if t.DryRun {
			verb = "would change"
		}
		a.out.Line("%s: %d %s, %d unchanged, %d refused", terminal.Count(t.Changed+t.Unchanged+t.Refused, noun), t.Changed, verb, t.Unchanged, t.Refused)
	}
	if err == nil && t.Refused > 0 {
		return exitUsage
	}
	return err
}
