package main

import (
	"github.com/spf13/cobra"

	"github.com/sagarun/sagarun/internal/view"
)

func init() { register(showCommand) }

func showCommand(a *app) *cobra.Command {
	return &cobra.Command{
		Use:     "show ID",
		GroupID: running,
		Short:   "Show a saga's timeline, and what it is waiting for",
		Example: `  sagarun show order-42
  sagarun show order-42 --json`,
		Args:              arguments("ID"),
		ValidArgsFunction: a.completeIDs,
		RunE: func(cmd *cobra.Command, args []string) error {
			svc, err := a.openService(cmd.Context(), nil)
			if err != nil {
				return err
			}
			saga, err := a.get(cmd.Context(), svc, args[0])
			switch {
			case err != nil:
				return err
			case a.json:
				return a.printJSON(saga)
			}
			view.Saga(a.out, saga)
			return nil
		},
	}
}
