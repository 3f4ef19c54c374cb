package main

import (
	"github.com/spf13/cobra"

	"github.com/sagarun/sagarun/internal/doctor"
)

func init() { register(doctorCommand) }

func doctorCommand(a *app) *cobra.Command {
	return &cobra.Command{
		Use:     "doctor",
		GroupID: operating,
		Short:   "Check the specs, the store, the broker and each participant's queue",
		Long: `Check the specs, the store, the broker, and each participant's queue and consumers, and say what
to do about each finding. It makes no store and no queue.

Exits with 1 if there is a problem, and 3 if the store, the broker or the server cannot be used.`,
		Example: `  sagarun doctor
  sagarun doctor --broker amqp://guest:guest@localhost:5672/ --json`,
		Args: arguments(),
		RunE: func(cmd *cobra.Command, _ []string) error {
			report := doctor.Examine(cmd.Context(), a.settings)
			if err := cmd.Context().Err(); err != nil {
				return err
			}
			if report.Sandbox {
				a.saySandbox()
			}
			if a.json {
				_ = a.printJSON(report) // run reports a failure to write
			} else {
				report.Print(a.out)
			}
			switch {
			case report.Has(doctor.Unusable):
				return exitUnavailable
			case report.Has(doctor.Problem):
				return exitFindings
			}
			return nil
		},
	}
}
