package main

import (
	"context"
	"errors"
	"time"

	"github.com/sagarun/sagarun/internal/duration"
	"github.com/sagarun/sagarun/internal/view"
	"github.com/sagarun/sagarun/runtime"
)

// durationFlag takes the notation of the specs, which has days.
type durationFlag struct {
	time.Duration
	given bool
}

func (d *durationFlag) Set(text string) (err error) {
	d.Duration, err = duration.Parse(text)
	d.given = true
	return err
}

func (d *durationFlag) String() string {
	if !d.given {
		return ""
	}
	return duration.Format(d.Duration)
}

func (d *durationFlag) Type() string { return "duration" }

// limit ends a context after the duration, if one was given.
func (d *durationFlag) limit(ctx context.Context) (context.Context, context.CancelFunc) {
	if !d.given {
		return context.WithCancel(ctx)
	}
	return context.WithTimeout(ctx, d.Duration)
}

// follow shows a saga's events after the first skip, and then where it stands.
// It stops at an ending, when the saga is stuck, or when the wait runs out.
func (a *app) follow(ctx context.Context, svc service, id string, skip int, wait durationFlag) error {
	waiting, cancel := wait.limit(ctx)
	defer cancel()
	if err := view.Follow(waiting, a.err, svc, id, skip); err != nil && waiting.Err() == nil {
		return err
	}
	saga, err := a.printOutcome(context.WithoutCancel(ctx), svc, id)
	if err != nil {
		return err
	}
	if !saga.Status.Ended() && saga.Status != runtime.Stuck && a.settings.Server == "" {
		why := "interrupted"
		if errors.Is(waiting.Err(), context.DeadlineExceeded) {
			why = "the wait ran out"
		}
		a.hint(why + "; the saga is stored, and goes on under the next sagarun start or serve")
	}
	return exitOf(saga.Status)
}

func (a *app) printOutcome(ctx context.Context, svc service, id string) (*runtime.Saga, error) {
	saga, err := a.get(ctx, svc, id)
	switch {
	case err != nil:
		return nil, err
	case a.json:
		return saga, a.printJSON(saga)
	}
	view.Outcome(a.out, saga)
	return saga, nil
}

// get also learns whether a server's store is the sandbox's.
func (a *app) get(ctx context.Context, svc service, id string) (*runtime.Saga, error) {
	saga, err := svc.Get(ctx, id)
	if err == nil && saga.Sandbox {
		a.saySandbox()
	}
	return saga, err
}
