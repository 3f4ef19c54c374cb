package main

import (
	"context"
	"errors"
	"os"
	"runtime/pprof"
	"time"

	"github.com/spf13/cobra"

	"github.com/sagarun/sagarun/adapters/sandbox"
	"github.com/sagarun/sagarun/internal/bench"
)

func init() { register(benchCommand) }

func benchCommand(a *app) *cobra.Command {
	var o bench.Options
	var profile string
	cmd := &cobra.Command{
		Use:     "bench",
		GroupID: operating,
		Short:   "Measure your own broker and store",
		Long: `Run the five-command create-order saga with participants that answer at once, taking turns with a
stateless relay that makes the same ten persistent, confirmed hops. The relay is the most that the
broker allows.

It uses queues and stores of its own and removes them afterwards. Its stores go on the disk, or in
the database, that --store names; yours is never opened. It loads the broker fully for about a minute.`,
		Example: `  sagarun bench --broker amqp://guest:guest@localhost:5672/
  sagarun bench --broker amqp://localhost --store postgres://localhost/sagarun --json
  sagarun bench --broker sandbox`,
		Args: arguments(),
		RunE: func(cmd *cobra.Command, _ []string) error { return a.bench(cmd.Context(), o, profile) },
	}
	flags := cmd.Flags()
	flags.IntVar(&o.InFlight, "in-flight", 256, "how many sagas run at once")
	flags.IntVar(&o.Rounds, "rounds", 4, "how many turns each takes")
	flags.DurationVar(&o.Duration, "duration", 3*time.Second, "the length of a turn")
	flags.StringVar(&o.Queue, "queue", "quorum", "the participants' `kind` of queue: quorum or classic")
	flags.IntVar(&o.Waiting, "waiting", 0, "also measure a store in which this many sagas are waiting")
	flags.StringVar(&profile, "cpu-profile", "", "write a profile for go tool pprof to this `file`")
	completeWords(cmd, "queue", "quorum", "classic")
	return cmd
}

func (a *app) bench(ctx context.Context, o bench.Options, profile string) (err error) {
	if a.settings.Server != "" {
		return errors.New("bench measures a broker and a store directly; name them with --broker and --store, and no --server")
	}
	if _, err := a.newTransport(sandbox.Config{}, nil); err != nil {
		return err
	}
	if err := o.Check(); err != nil {
		return err
	}
	if o.Store, o.Progress = a.settings.Store, a.hint; a.settings.Sandbox() {
		a.saySandbox()
	} else {
		o.Broker = a.settings.Broker
	}
	if profile != "" {
		f, err := os.Create(profile)
		if err != nil {
			return err
		}
		defer f.Close()
		if err := pprof.StartCPUProfile(f); err != nil {
			return err
		}
		defer pprof.StopCPUProfile()
	}
	report, err := bench.Run(ctx, o)
	switch {
	case err != nil:
		return unavailable(err)
	case a.json:
		return a.printJSON(report)
	}
	report.Print(a.out)
	return nil
}
