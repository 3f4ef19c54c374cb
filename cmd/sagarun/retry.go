package main

import (
	"github.com/spf13/cobra"

	"github.com/sagarun/sagarun/runtime"
)

func init() { register(retryCommand) }

func retryCommand(a *app) *cobra.Command {
	o := &actOptions{Action: runtime.Action{Verb: runtime.Retry}, usual: []runtime.Status{runtime.Stuck}}
	cmd := &cobra.Command{
		Use:   "retry [ID]",
		Short: "Give a stuck saga a fresh set of attempts",
		Long: `Give a stuck saga a fresh set of attempts. A command that was never answered goes out again
under the same message id, so its participant does the work at most once.`,
		Example: `  sagarun retry order-42
  sagarun retry --saga create-order --status stuck --dry-run`,
	}
	cmd.Flags().StringVar(&o.Step, "step", "", "retry only this `step` (default all that are stuck)")
	return a.bulkCommand(cmd, o)
}
