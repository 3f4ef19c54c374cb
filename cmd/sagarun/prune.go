package main

import (
	"errors"

	"github.com/spf13/cobra"

	"github.com/sagarun/sagarun/internal/duration"
	"github.com/sagarun/sagarun/internal/terminal"
	"github.com/sagarun/sagarun/internal/upkeep"
)

func init() { register(pruneCommand) }

func pruneCommand(a *app) *cobra.Command {
	var p upkeep.Pruner
	var age durationFlag
	cmd := &cobra.Command{
		Use:     "prune",
		GroupID: operating,
		Short:   "Remove sagas that ended long ago",
		Long: `Remove ended sagas with their histories, a few at a time, so that a server goes on meanwhile. An
unfinished saga is never touched, and a child goes only with the saga at the top of its family.

A pruned saga's id can start a new saga, so keep sagas for longer than any caller repeats a start.`,
		Example: `  sagarun prune --older-than 30d --dry-run
  sagarun prune --older-than 7d --saga create-order`,
		Args: arguments(),
		RunE: func(cmd *cobra.Command, _ []string) (err error) {
			switch p.Age = a.settings.Retention; {
			case age.given:
				p.Age = age.Duration
			case p.Age == 0:
				return usageError(cmd, errors.New("say how long ago a saga must have ended, as in --older-than 30d, or set retention"))
			}
			if cmd.Flags().Changed("saga") && p.Saga == "" {
				return usageError(cmd, errors.New("--saga is empty"))
			}
			if p.DB, err = a.openDirectly(cmd.Context(), "prune"); err != nil {
				return err
			}
			bar := a.err.Bar("sagas")
			err = p.Run(cmd.Context(), func(total int64) { bar.Set(p.Removed, total) })
			if bar.Clear(); err == nil || p.Removed > 0 {
				a.printPruned(&p)
			}
			if p.Removed == 0 {
				a.hintAtSaga(p.Saga)
			}
			return unavailable(err)
		},
	}
	cmd.Flags().Var(&age, "older-than", "only sagas that ended at least this long ago (default the retention setting)")
	cmd.Flags().StringVar(&p.Saga, "saga", "", "only sagas of this `name`, with their children")
	cmd.Flags().BoolVar(&p.DryRun, "dry-run", false, "count them, and remove nothing")
	return cmd
}

func (a *app) printPruned(p *upkeep.Pruner) {
	if a.json {
		_ = a.printJSON(struct { // run reports a failure to write
			*upkeep.Pruner
			sandboxMark
		}{p, a.mark()})
		return
	}
	verb := "removed"
	if p.DryRun {
		verb = "would remove"
	}
	a.out.Line("%s %s that ended more than %s ago", verb, terminal.Count(p.Removed, "saga"), duration.Format(p.Age))
}
