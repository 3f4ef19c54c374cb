package doctor

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"time"

	"github.com/sagarun/sagarun/internal/core"
	"github.com/sagarun/sagarun/internal/duration"
	"github.com/sagarun/sagarun/internal/settings"
	"github.com/sagarun/sagarun/internal/store"
	"github.com/sagarun/sagarun/internal/stores"
	"github.com/sagarun/sagarun/internal/terminal"
)

// overdue is how late work must be before a running engine is no explanation.
const overdue = 10 * time.Second

// store returns the store's id, if it can be used.
func (r *Report) store(ctx context.Context, s *settings.Settings) string {
	st, err := stores.Open(ctx, s.Store, store.Existing)
	switch missing := errors.Is(err, fs.ErrNotExist); {
	case missing && s.Origin("store") != settings.FromDefault:
		r.add("store", Problem, err.Error(), "this is as it should be only before the first sagarun serve or start")
		return ""
	case missing:
		r.add("store", Warning, "there is no "+s.Store+" yet", "the first sagarun serve or start makes it; if you have one, name it with --store")
		return ""
	}
	var found Report
	if err == nil {
		defer st.Close()
		r.Sandbox = r.Sandbox || st.Identity().Sandbox
		if s.Broker != "" {
			_, err = store.Identify(ctx, st, s.Mode())
		}
	}
	if err == nil {
		err = store.View(ctx, st, func(tx *store.Tx) error {
			found.contents(tx, st.Identity().ID)
			return nil
		})
	}
	if err != nil {
		r.add("store", Unusable, err.Error(), "no saga can start or move until this is mended; check --store")
		return ""
	}
	r.Checks = append(r.Checks, found.Checks...)
	return st.Identity().ID
}

func (r *Report) contents(tx *store.Tx, id string) {
	all, unfinished := tx.Total()
	r.ok("store", "%s holds %s, %d unfinished", id, terminal.Count(all, "saga"), unfinished)
	var stuck int64
	for _, c := range tx.Counts() {
		if c.Status == core.Stuck {
			stuck += c.N
		}
	}
	if stuck > 0 {
		r.add("stuck", Problem, terminal.Count(stuck, "saga"), "sagarun list --status stuck names them, and sagarun show ID says what each needs")
	}
	if n := tx.CountParked(); n > 0 {
		r.add("parked", Warning, terminal.Count(n, "message"), "sagarun parked list says why; replay or drop them")
	}

	const mostOutbox, noEngine = 100_000, "no engine seems to be running, or it cannot reach the broker; start sagarun serve, or read its log"
	age := func(at core.Instant) string { return duration.Format(tx.Now().Sub(at).Round(time.Second)) }
	n, oldest := tx.Backlog(mostOutbox)
	unsent := fmt.Sprintf("%s unsent, for up to %s", terminal.Count(n, "message"), age(oldest))
	if why := tx.OutboxProblem(mostOutbox); why != "" {
		r.add("outbox", Problem, unsent+": "+why, "nothing is lost: a running engine sends them once that is mended")
	} else if n > 0 && tx.Now().Sub(oldest) > overdue {
		r.add("outbox", Problem, unsent, noEngine)
	}
	if due := tx.Agenda().Timer; due != 0 && tx.Now().Sub(due) > overdue {
		r.add("timers", Problem, "one has been due for "+age(due), noEngine)
	}
}
