package main

import (
	"context"
	"encoding/json"
	"errors"
	"io"
	"log/slog"
	"slices"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/sagarun/sagarun/internal/settings"
	"github.com/sagarun/sagarun/internal/terminal"
	"github.com/sagarun/sagarun/spec"
)

// app is what the commands of one run share.
type app struct {
	stdin io.Reader
	// Results go to out; progress and logs go to err.
	out, err *terminal.Writer
	json     bool
	settings *settings.Settings

	// sandboxed is set once a store of the sandbox's is open.
	sandboxed bool
	// drain is set while an engine runs here. It waits for the replies at the broker.
	drain    func(context.Context) error
	cleanups []func()
}

// noSettings is the PersistentPreRunE of a command that a broken settings file
// must not stop.
func noSettings(*cobra.Command, []string) error { return nil }

func (a *app) loadSettings(cmd *cobra.Command) (err error) {
	if name := cmd.Name(); name == "help" || name == cobra.ShellCompRequestCmd {
		return nil
	}
	given := map[string]string{}
	cmd.Flags().Visit(func(f *pflag.Flag) { given[strings.ReplaceAll(f.Name, "-", "_")] = f.Value.String() })
	a.settings, err = settings.Load(given)
	return err
}

// onClose has fn run when the command ends, latest first.
func (a *app) onClose(fn func()) { a.cleanups = append(a.cleanups, fn) }

func (a *app) close() {
	for _, fn := range slices.Backward(a.cleanups) {
		fn()
	}
	a.cleanups = nil
}

func (a *app) loadSpecs() (*spec.Catalog, error) { return spec.Load(a.settings.Specs) }

// logger logs from the level that the settings give, or else from usual.
func (a *app) logger(usual slog.Level) *slog.Logger {
	options := &slog.HandlerOptions{Level: usual}
	if a.settings.Origin("log_level") != settings.FromDefault {
		options.Level = a.settings.LogLevel
	}
	if a.settings.LogJSON {
		return slog.New(slog.NewJSONHandler(a.err, options))
	}
	return slog.New(slog.NewTextHandler(a.err, options))
}

func (a *app) printJSON(v any) error {
	encoder := json.NewEncoder(a.out)
	encoder.SetEscapeHTML(false)
	encoder.SetIndent("", "  ")
	return encoder.Encode(v)
}

// sandboxMark is embedded in a JSON result.
type sandboxMark struct {
	Sandbox bool `json:"sandbox,omitempty"`
}

func (a *app) mark() sandboxMark { return sandboxMark{a.sandboxed} }

// hint writes a line that is no part of the result.
func (a *app) hint(text string) { a.err.Line("%s", a.err.Paint(terminal.Dim, text)) }

// hintAtProject is for a command that went wrong, or found nothing, perhaps
// because it was run in a project's subdirectory.
func (a *app) hintAtProject() {
	if a.settings == nil || a.settings.File != "" {
		return
	}
	if dir := settings.Above("."); dir != "" {
		a.hint("there is no " + settings.File + " here, but there is one above: did you mean to cd " + terminal.Quote(dir) + " first?")
	}
}

// hintAtSaga is for a --saga that picked nothing. That is no error, since a store
// can hold sagas whose files are gone.
func (a *app) hintAtSaga(name string) {
	if name == "" || a.settings.Server != "" {
		return
	}
	if specs, err := a.loadSpecs(); err == nil {
		if _, err := specs.Definition(name); errors.Is(err, spec.ErrUnknown) {
			a.hint(err.Error())
		}
	}
}

// saySandbox keeps the sandbox from ever passing for the real thing.
func (a *app) saySandbox() {
	if !a.sandboxed {
		a.sandboxed = true
		a.err.Line("%s stand-ins answer from the spec's examples; no real service is reached", a.err.Paint(terminal.Yellow, "sandbox:"))
	}
}
