package main

import (
	"context"
	"errors"
	"fmt"
	"strconv"

	"github.com/spf13/cobra"

	"github.com/sagarun/sagarun/internal/bulk"
	"github.com/sagarun/sagarun/internal/view"
	"github.com/sagarun/sagarun/runtime"
	"github.com/sagarun/sagarun/spec"
)

func init() { register(parkedCommand) }

func parkedCommand(a *app) *cobra.Command {
	cmd := &cobra.Command{
		Use:     "parked",
		GroupID: operating,
		Short:   "List, show, replay or drop the messages that could not be used",
		Long: `A reply or an event that cannot be used is parked: stored with its bytes and the reason, so that it
is neither lost nor delivered in a loop.`,
		Example: `  sagarun parked list
  sagarun parked show 3
  sagarun parked replay 3`,
		Args: arguments(),
		RunE: func(cmd *cobra.Command, _ []string) error { return cmd.Help() },
	}
	cmd.AddCommand(
		parkedListCommand(a), parkedShowCommand(a),
		parkedActionCommand(a, "replay", "Take parked messages again, as if they had just arrived", service.ReplayParked),
		parkedActionCommand(a, "drop", "Remove parked messages for good", service.DropParked),
	)
	return cmd
}

func parkedListCommand(a *app) *cobra.Command {
	var paging runtime.Paging
	cmd := &cobra.Command{
		Use: "list", Short: "List parked messages, newest first", Example: "  sagarun parked list --json", Args: arguments(),
		RunE: func(cmd *cobra.Command, _ []string) error {
			page := runtime.Page[runtime.Parked]{Items: []runtime.Parked{}}
			svc, err := a.openService(cmd.Context(), nil)
			if err == nil {
				page, err = svc.ListParked(cmd.Context(), paging)
			}
			if err != nil && !errors.Is(err, errNoStore) {
				return err
			}
			return printPage(a, page, "no parked messages", view.ParkedList)
		},
	}
	pagingFlags(cmd, &paging)
	return cmd
}

func parkedID(arg string) (int64, error) {
	id, err := strconv.ParseInt(arg, 10, 64)
	if err != nil {
		return 0, fmt.Errorf("%.80q is not the number of a parked message; sagarun parked list shows them", arg)
	}
	return id, nil
}

func parkedShowCommand(a *app) *cobra.Command {
	return &cobra.Command{
		Use: "show ID", Short: "Show one parked message with its body", Example: "  sagarun parked show 3", Args: arguments("ID"),
		RunE: func(cmd *cobra.Command, args []string) error {
			id, err := parkedID(args[0])
			if err != nil {
				return err
			}
			svc, err := a.openService(cmd.Context(), nil)
			if err != nil {
				return err
			}
			message, err := svc.GetParked(cmd.Context(), id)
			switch {
			case err != nil:
				return err
			case a.json:
				return a.printJSON(message)
			}
			view.Parked(a.out, &message)
			return nil
		},
	}
}

type parkedAction func(service, context.Context, int64) error

func parkedActionCommand(a *app, verb, short string, action parkedAction) *cobra.Command {
	var all, dryRun bool
	cmd := &cobra.Command{
		Use: verb + " [ID]", Short: short, Args: arguments("[ID]"),
		Example: fmt.Sprintf("  sagarun parked %s 3\n  sagarun parked %s --all --dry-run", verb, verb),
		RunE: func(cmd *cobra.Command, args []string) error {
			if (len(args) == 1) == all {
				return usageError(cmd, errors.New("give either one message's ID, or --all"))
			}
			if dryRun {
				return a.actOnParked(cmd.Context(), args, true, func(svc service, ctx context.Context, id int64) error {
					_, err := svc.GetParked(ctx, id)
					return err
				})
			}
			return a.actOnParked(cmd.Context(), args, false, action)
		},
	}
	cmd.Flags().BoolVar(&all, "all", false, "every parked message")
	cmd.Flags().BoolVar(&dryRun, "dry-run", false, "list the messages that would be tried, and change nothing")
	return cmd
}

func (a *app) actOnParked(ctx context.Context, args []string, dryRun bool, action parkedAction) error {
	var specs *spec.Catalog
	if a.settings.Server == "" {
		specs, _ = a.loadSpecs() // without them, only an event that starts a saga stays parked
	}
	svc, err := a.openService(ctx, specs)
	if err != nil {
		return err
	}
	do := func(m runtime.Parked) bulk.Outcome {
		err := action(svc, ctx, m.ID)
		return bulk.Outcome{ID: strconv.FormatInt(m.ID, 10), Changed: err == nil, Err: err}
	}
	tally := a.newTally(dryRun)
	if len(args) == 0 {
		list := func(p runtime.Paging) (runtime.Page[runtime.Parked], error) { return svc.ListParked(ctx, p) }
		return a.printTally(tally, "message", bulk.Each(list, tally, do))
	}
	id, err := parkedID(args[0])
	if err != nil {
		return err
	}
	outcome := do(runtime.Parked{ID: id})
	if outcome.Err != nil {
		return outcome.Err
	}
	return a.printTally(tally, "message", tally.Add(outcome))
}
