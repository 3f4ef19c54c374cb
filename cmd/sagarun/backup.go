package main

import (
	"github.com/spf13/cobra"

	"github.com/sagarun/sagarun/internal/storecopy"
	"github.com/sagarun/sagarun/internal/terminal"
)

func init() { register(backupCommand) }

func backupCommand(a *app) *cobra.Command {
	return &cobra.Command{
		Use:     "backup FILE",
		GroupID: operating,
		Short:   "Write a consistent copy of the store, while it runs",
		Long: `Write the store, as it is at one moment, to a new SQLite file. A PostgreSQL store gives such a file
too. The file appears only once it is whole and synced, and never replaces another.

To restore, stop every sagarun that uses the store. For SQLite, remove the store with its -wal and
-shm files, and put a copy of the backup in its place. For PostgreSQL, give a copy of the backup to
sagarun copy. Never run a backup beside its original: they would take each other's replies.`,
		Example: `  sagarun backup /backups/sagarun-$(date +%F).db
  sagarun backup --store postgres://db/sagarun backup.db`,
		Args: arguments("FILE"),
		RunE: func(cmd *cobra.Command, args []string) error {
			st, err := a.openDirectly(cmd.Context(), "backup")
			if err != nil {
				return err
			}
			result, err := storecopy.Backup(cmd.Context(), st, a.settings.Store, args[0])
			switch {
			case err != nil:
				return copyFailure(err)
			case a.json:
				return a.printJSON(struct {
					*storecopy.Result
					sandboxMark
				}{result, a.mark()})
			}
			a.out.Line("backed up store %s to %s (sagas: %d, unfinished: %d)", result.StoreID, terminal.Safe(result.To), result.Sagas, result.Unfinished)
			return nil
		},
	}
}
