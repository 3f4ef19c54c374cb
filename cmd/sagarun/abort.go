package main

import (
	"github.com/spf13/cobra"

	"github.com/sagarun/sagarun/runtime"
)

func init() { register(abortCommand) }

func abortCommand(a *app) *cobra.Command {
	o := &actOptions{Action: runtime.Action{Verb: runtime.Abort}, usual: unfinished}
	cmd := &cobra.Command{
		Use:   "abort [ID]",
		Short: "Roll back a saga that has not reached its pivot",
		Example: `  sagarun abort order-42 --reason "the customer called"
  sagarun abort --saga create-order --status waiting --dry-run`,
	}
	cmd.Flags().StringVar(&o.Reason, "reason", "", "why; compensations see this `text` as saga.reason")
	return a.bulkCommand(cmd, o)
}
