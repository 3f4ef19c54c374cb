package main

import (
	"errors"

	"github.com/spf13/cobra"

	"github.com/sagarun/sagarun/runtime"
)

func init() { register(resolveCommand) }

func resolveCommand(a *app) *cobra.Command {
	o := &actOptions{Action: runtime.Action{Verb: runtime.Resolve}}
	var reply string
	cmd := &cobra.Command{
		Use:   "resolve ID --as success|failure",
		Short: "Answer for a participant",
		Long: `Answer for a participant, once you have found out what it did. Say failure only if the command had no
effect and can no longer have any: a failed step is not undone.`,
		Example: `  sagarun resolve order-42 --as failure
  sagarun resolve order-42 --as success --step create-ticket --reply '{"ticketId": 1001}'`,
		Args: arguments("ID"),
		RunE: func(cmd *cobra.Command, args []string) (err error) {
			if o.Outcome == "" {
				return usageError(cmd, errors.New("say what the participant did, with --as success or --as failure"))
			}
			if o.Body, err = a.readBody("reply", reply); err != nil {
				return err
			}
			return a.act(cmd.Context(), args[0], o)
		},
	}
	flags := cmd.Flags()
	flags.StringVar(&o.Outcome, "as", "", "the `outcome`: success or failure")
	flags.StringVar(&o.Step, "step", "", "the `step` to answer (default the one that is stuck)")
	flags.StringVar(&o.Type, "type", "", "the reply's `type`")
	flags.StringVar(&reply, "reply", "", "the reply's body: `JSON`, a file, or - for standard input")
	completeWords(cmd, "as", "success", "failure")
	return a.actCommand(cmd, o)
}
