// Command sagarun validates, tests and runs sagas that are declared in YAML.
package main

import (
	"context"
	"io"
	"os"
	"os/signal"
	"syscall"

	"github.com/spf13/cobra"

	"github.com/sagarun/sagarun/internal/terminal"
	"github.com/sagarun/sagarun/internal/userinput"
)

// ballast is never touched, and so takes no memory itself. It has the collector
// wait for that much more garbage: an engine's live heap is so small that it
// would otherwise run many times a second. Unlike a higher GOGC, this does not
// multiply a large heap.
var ballast []byte //nolint:unused // its size is its use

func main() {
	if os.Getenv("GOGC")+os.Getenv("GOMEMLIMIT") == "" {
		ballast = make([]byte, 32<<20)
	}
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	context.AfterFunc(ctx, stop) // a second signal ends the process at once
	os.Exit(run(ctx, os.Args[1:], os.Stdin, os.Stdout, os.Stderr))
}

func run(ctx context.Context, args []string, stdin io.Reader, stdout, stderr io.Writer) int {
	a := &app{stdin: userinput.Interruptible(ctx, stdin), out: terminal.New(stdout), err: terminal.New(stderr)}
	root := rootCommand(a)
	root.SetArgs(args)
	err := root.ExecuteContext(ctx)
	a.close()
	if err == nil {
		err = a.out.Err()
	}
	return a.report(err)
}

// The groups that commands are listed in.
const (
	writing   = "writing"
	running   = "running"
	operating = "operating"
)

var commands []func(*app) *cobra.Command

// register adds a command. Each file does so for its own.
func register(command func(*app) *cobra.Command) { commands = append(commands, command) }

func rootCommand(a *app) *cobra.Command {
	root := &cobra.Command{
		Use:   "sagarun",
		Short: "Run sagas declared in YAML, over RabbitMQ",
		Long: `sagarun makes one business operation happen in all of your services, or be undone in all of them.

A flag beats its SAGARUN_ environment variable, which beats sagarun.yaml.

Exit codes: 0 done; 1 findings, failed tests or a compensated saga; 2 bad usage or input, or refused;
3 the store, broker or server cannot be used; 4 the saga has not ended.`,
		Example: `  sagarun init shop && cd shop
  sagarun validate
  sagarun start create-order`,
		Version:           version(),
		SilenceErrors:     true,
		SilenceUsage:      true,
		PersistentPreRunE: func(cmd *cobra.Command, _ []string) error { return a.loadSettings(cmd) },
	}
	root.SetOut(a.out)
	root.SetErr(a.err)
	root.SetFlagErrorFunc(usageError)
	root.AddGroup(
		&cobra.Group{ID: writing, Title: "Write sagas:"},
		&cobra.Group{ID: running, Title: "Run them:"},
		&cobra.Group{ID: operating, Title: "Operate:"},
	)

	flags := root.PersistentFlags()
	flags.String("config", "", "settings `file` (default sagarun.yaml, if there is one)")
	flags.String("specs", "", "spec `directory` (default sagas)")
	flags.String("store", "", "SQLite `path` or postgres:// URL (default sagarun.db)")
	flags.String("broker", "", "amqp:// or amqps:// `URL`, several with commas for a cluster, or sandbox")
	flags.String("server", "", "work through the server at this `URL` instead of the store")
	flags.BoolVar(&a.json, "json", false, "print the result as JSON")

	for _, command := range commands {
		root.AddCommand(command(a))
	}
	return root
}
