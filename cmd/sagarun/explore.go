package main

import (
	"errors"

	"github.com/spf13/cobra"

	"github.com/sagarun/sagarun/internal/explore"
	"github.com/sagarun/sagarun/internal/report"
)

func init() { register(exploreCommand) }

func exploreCommand(a *app) *cobra.Command {
	var maxStates int
	cmd := &cobra.Command{
		Use:     "explore [SAGA]",
		GroupID: writing,
		Short:   "Try every failure path of a saga",
		Long: `From each input example, try every outcome of every command, an abort and the deadline at every
point, and every order in which branches can answer. Check that no expression fails, that whatever
took effect is undone in a rollback, and the invariants of the saga's tests files. It needs no tests,
broker or store. Exits with 1 if it finds a violation, or if a file has errors.`,
		Example: `  sagarun explore
  sagarun explore create-order
  sagarun explore create-order --max-states 500000 --json`,
		Args:              arguments("[SAGA]"),
		ValidArgsFunction: a.completeSagas,
		RunE: func(cmd *cobra.Command, names []string) error {
			if maxStates < 1 {
				return usageError(cmd, errors.New("--max-states must be at least 1"))
			}
			specs, err := a.loadSpecs()
			if err != nil {
				return err
			}
			gap := ""
			run, err := explore.Catalog(cmd.Context(), specs, names, maxStates, func(r *explore.Report) {
				if !a.json {
					_, _ = a.out.Write([]byte(gap)) // the writer keeps its error
					explore.Text(a.out, r)
					gap = "\n"
				}
			})
			switch {
			case err != nil:
			case a.json:
				err = a.printJSON(run)
			default:
				err = report.Text(a.out, run.Findings, a.out.Color)
			}
			if err == nil && !run.Clean() {
				return exitFindings
			}
			return err
		},
	}
	cmd.Flags().IntVar(&maxStates, "max-states", explore.DefaultMaxStates, "stop after this many states from each input")
	return cmd
}
