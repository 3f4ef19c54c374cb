package main

import (
	"github.com/spf13/cobra"

	"github.com/sagarun/sagarun/runtime"
)

func init() { register(migrateCommand) }

func migrateCommand(a *app) *cobra.Command {
	return a.bulkCommand(&cobra.Command{
		Use:   "migrate [ID]",
		Short: "Move an unfinished saga to the current revision of its file",
		Long: `A saga runs on the revision it started with. This moves it to the one in the spec directory, if all
that it has done so far is what that revision would have had it do. Follow it with retry if the saga
was stuck on the mistake that you mended.`,
		Example: `  sagarun migrate order-42 && sagarun retry order-42
  sagarun migrate --saga create-order --dry-run`,
	}, &actOptions{Action: runtime.Action{Verb: runtime.Migrate}, usual: unfinished})
}
