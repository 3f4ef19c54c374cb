package main

import (
	"context"
	"errors"

	"github.com/spf13/cobra"

	"github.com/sagarun/sagarun/internal/store"
	"github.com/sagarun/sagarun/internal/terminal"
	"github.com/sagarun/sagarun/internal/upkeep"
	"github.com/sagarun/sagarun/runtime"
)

func init() { register(verifyCommand) }

func verifyCommand(a *app) *cobra.Command {
	v := upkeep.Verifier{Mismatches: []upkeep.Mismatch{}}
	cmd := &cobra.Command{
		Use:     "verify [ID]",
		GroupID: operating,
		Short:   "Rebuild sagas from their histories, and compare",
		Long: `Rebuild every saga, or one, from its history alone, and compare that with its stored state. It is
safe on a store that is in use. Exits with 1 if any saga differs and was not repaired.`,
		Example: `  sagarun verify
  sagarun verify --store backup.db
  sagarun verify order-42 --repair`,
		Args:              arguments("[ID]"),
		ValidArgsFunction: a.completeIDs,
		RunE: func(cmd *cobra.Command, ids []string) (err error) {
			if v.DB, err = a.openDirectly(cmd.Context(), "verify"); err != nil {
				return err
			}
			if len(ids) > 0 {
				err = v.One(cmd.Context(), ids[0])
			} else {
				err = a.verifyAll(cmd.Context(), &v)
			}
			if errors.Is(err, runtime.ErrNotFound) {
				return err
			} else if err != nil {
				return unavailable(err)
			}
			return a.printVerified(&v)
		},
	}
	cmd.Flags().BoolVar(&v.Repair, "repair", false, "replace a state that differs with the one that its history gives")
	return cmd
}

func (a *app) verifyAll(ctx context.Context, v *upkeep.Verifier) error {
	var total int64
	err := store.View(ctx, v.DB, func(tx *store.Tx) error {
		total, _ = tx.Total()
		return nil
	})
	if err != nil {
		return err
	}
	bar := a.err.Bar("sagas")
	defer bar.Clear()
	return v.All(ctx, func() { bar.Set(v.Checked, total) })
}

func (a *app) printVerified(v *upkeep.Verifier) (verdict error) {
	repaired := 0
	for _, m := range v.Mismatches {
		remedy := "its history cannot replace it, so take the saga from a backup or settle it by hand"
		switch {
		case m.Repaired:
			remedy = "repaired; replay any of its replies that were parked meanwhile"
			repaired++
		case m.Repairable:
			remedy = "sagarun verify --repair " + terminal.Quote(m.ID) + " makes it again from its history"
		}
		if !a.json {
			a.out.Line("%s: %s\n  = %s", a.out.Paint(terminal.Red, m.ID), terminal.Safe(m.Problem), remedy)
		}
	}
	if repaired < len(v.Mismatches) {
		verdict = exitFindings
	}
	switch {
	case a.json:
		_ = a.printJSON(struct { // run reports a failure to write
			*upkeep.Verifier
			sandboxMark
		}{v, a.mark()})
	case len(v.Mismatches) == 0:
		a.out.Line("verified %s: %s", terminal.Count(v.Checked, "saga"), a.out.Paint(terminal.Green, "each matches its history"))
	default:
		a.out.Line("verified %s: %d at fault, %d repaired", terminal.Count(v.Checked, "saga"), len(v.Mismatches), repaired)
	}
	return verdict
}
