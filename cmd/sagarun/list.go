package main

import (
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/sagarun/sagarun/internal/duration"
	"github.com/sagarun/sagarun/internal/terminal"
	"github.com/sagarun/sagarun/internal/view"
	"github.com/sagarun/sagarun/runtime"
)

func init() { register(listCommand) }

func listCommand(a *app) *cobra.Command {
	var f filter
	var paging runtime.Paging
	cmd := &cobra.Command{
		Use:     "list",
		GroupID: running,
		Short:   "List sagas, newest first",
		Example: `  sagarun list
  sagarun list --status stuck
  sagarun list --saga create-order --since 2h --json`,
		Args: arguments(),
		RunE: func(cmd *cobra.Command, _ []string) error {
			q, err := f.query()
			if err != nil {
				return err
			}
			q.Paging = paging
			page := runtime.Page[runtime.Summary]{Items: []runtime.Summary{}}
			svc, err := a.openService(cmd.Context(), nil)
			if err == nil {
				page, err = svc.List(cmd.Context(), q)
			}
			switch {
			case errors.Is(err, errNoStore):
				a.hint(err.Error())
				a.hintAtProject()
			case err != nil:
				return err
			case len(page.Items) == 0:
				a.hintAtSaga(q.Saga)
			case page.Items[0].Sandbox:
				a.saySandbox()
			}
			return printPage(a, page, "no sagas", view.List)
		},
	}
	f.addFlags(a, cmd)
	pagingFlags(cmd, &paging)
	return cmd
}

// filter picks sagas, for list and for the bulk forms of actions.
type filter struct {
	saga, since, prefix string
	statuses            []string
}

func (f *filter) addFlags(a *app, cmd *cobra.Command) {
	flags := cmd.Flags()
	flags.StringVar(&f.saga, "saga", "", "only sagas of this `name`")
	flags.StringSliceVar(&f.statuses, "status", nil, "only these `statuses`: waiting, running, compensating, stuck, completed, compensated")
	flags.StringVar(&f.since, "since", "", "only those created since a `time`: 2h, 2026-01-02, or RFC 3339")
	flags.StringVar(&f.prefix, "prefix", "", "only ids that start with this `text`")
	completeWords(cmd, "status", "waiting", "running", "compensating", "stuck", "completed", "compensated")
	_ = cmd.RegisterFlagCompletionFunc("saga", func(cmd *cobra.Command, _ []string, start string) ([]string, cobra.ShellCompDirective) {
		return a.completeSagas(cmd, nil, start)
	})
}

func (f *filter) given() bool { return f.saga+f.since+f.prefix != "" || len(f.statuses) > 0 }

func (f *filter) query() (q runtime.Query, err error) {
	q = runtime.Query{Saga: f.saga, Prefix: f.prefix}
	for _, status := range f.statuses {
		q.Statuses = append(q.Statuses, runtime.Status(strings.TrimSpace(status)))
	}
	if f.since != "" {
		q.Since, err = parseSince(f.since)
	}
	return q, err
}

func parseSince(text string) (time.Time, error) {
	if ago, err := duration.Parse(text); err == nil {
		return time.Now().Add(-ago), nil
	}
	for _, layout := range []string{time.RFC3339, time.DateTime, time.DateOnly} {
		if t, err := time.ParseInLocation(layout, text, time.Local); err == nil {
			return t, nil
		}
	}
	return time.Time{}, fmt.Errorf("--since %.40q is not a time; write how long ago (2h, 7d), a date (2026-01-02) or an RFC 3339 time", text)
}

func pagingFlags(cmd *cobra.Command, p *runtime.Paging) {
	cmd.Flags().IntVar(&p.Limit, "limit", 50, "how many to list, up to 1000")
	cmd.Flags().StringVar((*string)(&p.Cursor), "cursor", "", "go on from where the page before ended")
}

func printPage[T any](a *app, page runtime.Page[T], none string, table func(*terminal.Writer, []T)) error {
	if a.json {
		return a.printJSON(struct {
			runtime.Page[T]
			sandboxMark
		}{page, a.mark()})
	}
	if len(page.Items) > 0 {
		table(a.out, page.Items)
	} else {
		a.hint(none)
	}
	if page.Next != "" {
		a.hint("there are more: add --cursor " + string(page.Next))
	}
	return nil
}
