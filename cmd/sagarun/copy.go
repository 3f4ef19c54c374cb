package main

import (
	"errors"

	"github.com/spf13/cobra"

	"github.com/sagarun/sagarun/internal/settings"
	"github.com/sagarun/sagarun/internal/storecopy"
)

func init() { register(copyCommand) }

func copyCommand(a *app) *cobra.Command {
	return &cobra.Command{
		Use:     "copy FILE URL",
		GroupID: operating,
		Short:   "Move a SQLite store into an empty PostgreSQL store",
		Long: `Copy a SQLite store, with its unfinished sagas and its id, into an empty PostgreSQL store: all of it
or none. Stop the server first; replies wait at the broker meanwhile.

The file is then marked as moved, and sagarun no longer opens it: two stores with one id would take
each other's replies. If a copy is interrupted, run it again.`,
		Example: `  sagarun copy sagarun.db postgres://sagarun@db/sagarun
  PGPASSWORD=... sagarun copy sagarun.db 'postgres://shop@db/shop?search_path=sagarun'`,
		Args:              arguments("FILE", "URL"),
		PersistentPreRunE: noSettings,
		RunE: func(cmd *cobra.Command, args []string) error {
			if settings.IsPostgres(args[0]) || !settings.IsPostgres(args[1]) {
				return usageError(cmd, errors.New("name the SQLite file first, and then a postgres:// URL"))
			}
			result, err := storecopy.Copy(cmd.Context(), args[0], args[1])
			switch {
			case err != nil:
				return copyFailure(err)
			case a.json:
				return a.printJSON(result)
			case result.Already:
				a.out.Line("already copied: %s holds store %s", result.To, result.StoreID)
			default:
				a.out.Line("copied store %s to %s (sagas: %d, unfinished: %d)", result.StoreID, result.To, result.Sagas, result.Unfinished)
			}
			a.hint("the file is retired: set --store, SAGARUN_STORE or the settings file's store to the URL, and start sagarun serve")
			return nil
		},
	}
}

// copyFailure blames a store for whatever is not a refusal.
func copyFailure(err error) error {
	if _, refused := errors.AsType[storecopy.Refusal](err); refused {
		return err
	}
	return unavailable(err)
}
