package main

import (
	"github.com/spf13/cobra"

	"github.com/sagarun/sagarun/internal/starter"
	"github.com/sagarun/sagarun/internal/terminal"
)

func init() { register(initCommand) }

func initCommand(a *app) *cobra.Command {
	return &cobra.Command{
		Use:     "init [DIR]",
		GroupID: writing,
		Short:   "Write a project that works as it stands",
		Long: `Write settings, an example saga with its tests, and the schemas with which editors check and complete
them. No file that exists is changed.`,
		Example: `  sagarun init
  sagarun init shop`,
		Args:              arguments("[DIR]"),
		PersistentPreRunE: noSettings,
		RunE: func(_ *cobra.Command, args []string) error {
			dir := append(args, ".")[0]
			written, err := starter.Write(dir)
			switch {
			case err != nil:
				return err
			case a.json:
				return a.printJSON(map[string]any{"files": written})
			}
			for _, path := range written {
				a.out.Line("wrote %s", terminal.Safe(path))
			}
			if len(written) == 0 {
				a.out.Line("the project is there already")
			}
			next := "sagarun start create-order"
			if dir != "." {
				next = "cd " + terminal.Quote(dir) + " && " + next
			}
			a.hint("try it: " + next)
			return nil
		},
	}
}
