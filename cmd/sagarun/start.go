package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io/fs"

	"github.com/spf13/cobra"

	"github.com/sagarun/sagarun/adapters/sandbox"
	"github.com/sagarun/sagarun/internal/core"
	"github.com/sagarun/sagarun/internal/store"
	"github.com/sagarun/sagarun/internal/terminal"
	"github.com/sagarun/sagarun/internal/userinput"
	"github.com/sagarun/sagarun/internal/value"
	"github.com/sagarun/sagarun/runtime"
	"github.com/sagarun/sagarun/spec"
)

func init() { register(startCommand) }

type startOptions struct {
	saga, input, id, batch string
	set                    []string
	wait                   durationFlag
	detach                 bool
	inFlight               int
	standIns               sandbox.Config
	// def is nil when working through a server, which has its own specs.
	def *spec.Definition
}

func startCommand(a *app) *cobra.Command {
	var o startOptions
	cmd := &cobra.Command{
		Use:     "start SAGA",
		GroupID: running,
		Short:   "Start a saga and follow it to its end",
		Long: `Start a saga and follow it to its end, step by step.

It needs no server: alone it runs the engine itself, and beside a server or other starts they share
the work. If it is interrupted, the saga goes on under the next start or serve. The same --id with
the same input gives the saga that exists, so a start with an id is always safe to repeat.

With --batch, each line is the input of one saga. Its id derives from the line unless --id says how,
so running a batch again starts only what is missing.

Exits with 0 if the saga completed, 1 if it was compensated, and 4 if it is stuck or has not ended.`,
		Example: `  sagarun start create-order
  sagarun start create-order --fail authorize-card
  sagarun start create-order --id order-42 --input order.json --broker amqp://localhost
  sagarun start create-order --set orderId=43 --set orderTotal=99.00 --detach
  sagarun start create-order --batch orders.jsonl --id 'order-${input.orderId}'`,
		Args:              arguments("SAGA"),
		ValidArgsFunction: a.completeSagas,
		RunE: func(cmd *cobra.Command, args []string) error {
			o.saga = args[0]
			if err := checkStartFlags(cmd, &o); err != nil {
				return err
			}
			return a.start(cmd.Context(), &o)
		},
	}
	flags := cmd.Flags()
	flags.StringVar(&o.input, "input", "", "the input: a `file`, - for standard input, or JSON itself")
	flags.StringArrayVar(&o.set, "set", nil, "set one field of the input, as `key=value`")
	flags.StringVar(&o.id, "id", "", "the saga's `id` (default a new one); with --batch, a template over input")
	flags.Var(&o.wait, "wait", "stop following after this long (default never)")
	flags.BoolVar(&o.detach, "detach", false, "return once the saga is stored")
	flags.StringVar(&o.batch, "batch", "", "start one saga for each line of a JSON Lines `file`, or of standard input for -")
	flags.IntVar(&o.inFlight, "in-flight", 256, "how many sagas of a batch run at once")
	standInFlags(cmd, &o.standIns)
	return cmd
}

func checkStartFlags(cmd *cobra.Command, o *startOptions) error {
	given := cmd.Flags().Changed
	for _, pair := range [][2]string{
		{"detach", "wait"}, {"detach", "fail"}, {"detach", "silent"}, {"batch", "input"}, {"batch", "set"}, {"detach", "in-flight"},
	} {
		if given(pair[0]) && given(pair[1]) {
			return usageError(cmd, fmt.Errorf("--%s cannot be used with --%s", pair[0], pair[1]))
		}
	}
	if given("in-flight") && (o.batch == "" || o.inFlight < 1) {
		return usageError(cmd, errors.New("--in-flight goes with --batch, and is at least 1"))
	}
	// An unset shell variable must not turn a repeatable start into a new saga.
	for name, text := range map[string]string{"id": o.id, "input": o.input, "batch": o.batch} {
		if given(name) && text == "" {
			return usageError(cmd, fmt.Errorf("--%s is empty", name))
		}
	}
	return nil
}

func (a *app) start(ctx context.Context, o *startOptions) error {
	if err := a.findSaga(o); err != nil {
		return err
	}
	if o.batch != "" {
		return a.startBatch(ctx, o)
	}
	input, err := a.startInput(ctx, o)
	if err != nil {
		return err
	}
	request := runtime.Start{Saga: o.saga, ID: o.id, Input: value.Encode(input)}
	if o.def != nil {
		// Turn bad input away before a store is made for it.
		if err := request.Check(o.standIns.Specs, a.settings.MaxSize); err != nil {
			return a.explainInput(o, err)
		}
	}
	svc, err := a.openStarter(ctx, o)
	if err != nil {
		return err
	}
	started, err := svc.Start(ctx, request)
	if err != nil {
		return err
	}
	if o.detach {
		_, err := a.printOutcome(ctx, svc, started.ID)
		return err
	}
	if started.New {
		a.err.Line("started %s %s", terminal.Safe(o.saga), terminal.Safe(started.ID))
	} else {
		a.err.Line("%s %s was started before; following it", terminal.Safe(o.saga), terminal.Safe(started.ID))
		a.takeWaitingReplies(ctx, o.wait)
	}
	return a.follow(ctx, svc, started.ID, 0, o.wait)
}

// takeWaitingReplies gives a stuck saga the late reply that may be waiting for it.
func (a *app) takeWaitingReplies(ctx context.Context, wait durationFlag) {
	if a.drain != nil {
		ctx, cancel := wait.limit(ctx)
		defer cancel()
		_ = a.drain(ctx) // it fails only when there is no more time
	}
}

func (a *app) findSaga(o *startOptions) (err error) {
	if a.settings.Server != "" {
		return a.checkStandIns(&o.standIns)
	}
	if o.standIns.Specs, err = a.loadSpecs(); err != nil {
		return err
	}
	if o.def, err = o.standIns.Specs.Definition(o.saga); err != nil {
		return err
	}
	if a.settings.Broker == "" && !o.detach {
		return errNoBroker
	}
	return a.checkStandIns(&o.standIns, o.def)
}

func (a *app) maxSize() int { return cmp.Or(a.settings.MaxSize, core.DefaultSizeLimit) }

func (a *app) startInput(ctx context.Context, o *startOptions) (input any, err error) {
	var schema any
	switch {
	case o.def == nil:
		if schema, input, err = a.serverSchema(ctx, o.saga); err != nil {
			return nil, err
		}
	case o.def.Input != nil:
		if schema = o.def.Input.Doc; a.settings.Sandbox() && len(o.def.Input.Examples) > 0 {
			input = o.def.Input.Examples[0]
		}
	}
	if input == nil {
		input = map[string]any{}
	}
	if o.input != "" {
		input, err = userinput.Read("input", o.input, a.stdin, a.maxSize())
	}
	for i := 0; err == nil && i < len(o.set); i++ {
		input, err = userinput.Set(input, schema, o.set[i])
	}
	return input, err
}

// explainInput adds the remedy for a start that gave no input at all.
func (a *app) explainInput(o *startOptions, err error) error {
	if o.input != "" || len(o.set) > 0 || o.def.Input.Validate(map[string]any{}) == nil || o.def.Input == nil {
		return err
	}
	switch {
	case len(o.def.Input.Examples) == 0:
		return fmt.Errorf("%w\ngive the input with --input or --set; the sandbox would also take one from the schema's examples", err)
	case a.settings.Sandbox():
		return err
	}
	return fmt.Errorf("%w\nonly the sandbox fills in the example; give the input, as in\n  --input %s", err, terminal.Quote(string(value.Encode(o.def.Input.Examples[0]))))
}

// openStarter returns what starts sagas: a server, an engine that only stores
// them, or one that runs them too.
func (a *app) openStarter(ctx context.Context, o *startOptions) (service, error) {
	switch {
	case a.settings.Server != "":
		return a.newClient()
	case !o.detach:
		return a.runEngine(ctx, o.standIns)
	}
	mode := a.settings.Mode()
	if a.settings.Broker == "" {
		mode = store.Existing // nothing says which kind of store to make
	} else if _, err := a.newTransport(o.standIns, nil); err != nil {
		return nil, err
	}
	st, err := a.openStore(ctx, mode)
	if mode == store.Existing && (errors.Is(err, errNoStore) || errors.Is(err, fs.ErrNotExist)) {
		return nil, errNoBroker
	} else if err != nil {
		return nil, err
	}
	return a.idleEngine(ctx, st, o.standIns.Specs)
}
