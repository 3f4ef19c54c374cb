package main

import (
	"context"
	"errors"

	"github.com/spf13/cobra"

	"github.com/sagarun/sagarun/adapters/sandbox"
	"github.com/sagarun/sagarun/internal/terminal"
	"github.com/sagarun/sagarun/internal/userinput"
	"github.com/sagarun/sagarun/internal/value"
	"github.com/sagarun/sagarun/runtime"
	"github.com/sagarun/sagarun/spec"
)

// actOptions is what the commands of operators' actions share.
type actOptions struct {
	runtime.Action
	wait   durationFlag
	filter filter
	// usual are the statuses that a bulk form takes unless --status says otherwise.
	usual []runtime.Status
}

var unfinished = []runtime.Status{runtime.Waiting, runtime.Running, runtime.Compensating, runtime.Stuck}

// actCommand completes the command of an action on one saga.
func (a *app) actCommand(cmd *cobra.Command, o *actOptions) *cobra.Command {
	cmd.GroupID, cmd.ValidArgsFunction = operating, a.completeIDs
	cmd.Flags().BoolVar(&o.DryRun, "dry-run", false, "say what would happen, and change nothing")
	cmd.Flags().Var(&o.wait, "wait", "then follow the saga for up to this long, as start does")
	cmd.MarkFlagsMutuallyExclusive("dry-run", "wait")
	return cmd
}

// bulkCommand completes that of an action which takes an id or list's filters.
func (a *app) bulkCommand(cmd *cobra.Command, o *actOptions) *cobra.Command {
	o.filter.addFlags(a, cmd)
	cmd.Args = arguments("[ID]")
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		switch {
		case (len(args) == 1) == o.filter.given():
			return usageError(cmd, errors.New("give either one saga's ID, or filters such as --saga and --status"))
		case len(args) == 1:
			return a.act(cmd.Context(), args[0], o)
		case o.wait.given:
			return usageError(cmd, errors.New("--wait follows one saga, and so cannot be used with filters"))
		}
		return a.actOnAll(cmd.Context(), o)
	}
	return a.actCommand(cmd, o)
}

func (a *app) readBody(flag, arg string) ([]byte, error) {
	if arg == "" {
		return nil, nil
	}
	body, err := userinput.Read(flag, arg, a.stdin, a.maxSize())
	return value.Encode(body), err
}

func (a *app) openActor(ctx context.Context, o *actOptions) (service, error) {
	var specs *spec.Catalog
	if a.settings.Server == "" && (o.Verb == runtime.Migrate || o.wait.given) {
		var err error
		if specs, err = a.loadSpecs(); err != nil && o.Verb == runtime.Migrate {
			return nil, err
		}
	}
	// Opening it first keeps --wait from making a store.
	svc, err := a.openService(ctx, specs)
	if err != nil || !o.wait.given || a.settings.Server != "" || a.settings.Broker == "" {
		return svc, err
	}
	return a.runEngine(ctx, sandbox.Config{Specs: specs})
}

func (a *app) act(ctx context.Context, id string, o *actOptions) error {
	svc, err := a.openActor(ctx, o)
	if err != nil {
		return err
	}
	before, err := a.get(ctx, svc, id)
	if err != nil {
		return err
	}
	changed, err := svc.Act(ctx, id, o.Action)
	if err != nil {
		return err
	}
	a.err.Line("%s %s: %s", o.Verb, terminal.Safe(id), effect(changed, o.DryRun))
	if o.wait.given {
		return a.follow(ctx, svc, id, len(before.History), o.wait)
	}
	saga, err := a.printOutcome(ctx, svc, id)
	if err == nil && changed && !o.DryRun && !saga.Status.Ended() && a.settings.Server == "" {
		a.hint("it goes on under a running sagarun serve, or the next start; --wait runs it here")
	}
	return err
}

func effect(changed, dryRun bool) string {
	switch {
	case !changed:
		return "nothing to do; that is so already"
	case dryRun:
		return "would be done (dry run)"
	}
	return "done"
}
