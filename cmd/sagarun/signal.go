package main

import (
	"github.com/spf13/cobra"

	"github.com/sagarun/sagarun/runtime"
)

func init() { register(signalCommand) }

func signalCommand(a *app) *cobra.Command {
	o := &actOptions{Action: runtime.Action{Verb: runtime.Signal}}
	var input string
	cmd := &cobra.Command{
		Use:   "signal ID EVENT",
		Short: "Deliver an event to one saga",
		Long: `Deliver an event to one saga. It need not repeat the fields that the wait matches on. If the saga
has not reached the wait yet, the event is kept for it.`,
		Example: `  sagarun signal order-42 CourierAssigned --input '{"courierId": 5}'`,
		Args:    arguments("ID", "EVENT"),
		RunE: func(cmd *cobra.Command, args []string) (err error) {
			o.Type = args[1]
			if o.Body, err = a.readBody("input", input); err != nil {
				return err
			}
			return a.act(cmd.Context(), args[0], o)
		},
	}
	cmd.Flags().StringVar(&input, "input", "", "the event's body: `JSON`, a file, or - for standard input")
	return a.actCommand(cmd, o)
}
