package main

import (
	"context"
	"errors"
	"fmt"
	"strings"

	"github.com/spf13/cobra"

	"github.com/sagarun/sagarun/internal/report"
	"github.com/sagarun/sagarun/internal/settings"
	"github.com/sagarun/sagarun/internal/terminal"
	"github.com/sagarun/sagarun/runtime"
	"github.com/sagarun/sagarun/spec"
)

// exit is an error that only sets the exit code: all has been said already.
type exit int

const (
	exitFindings    exit = 1 // or failed tests, or a compensated saga
	exitUsage       exit = 2 // or bad input, a conflict, a refusal
	exitUnavailable exit = 3
	exitNotEnded    exit = 4
)

func (e exit) Error() string { return fmt.Sprintf("exit code %d", int(e)) }

// unavailableError is a store, broker or server that cannot be used.
type unavailableError struct{ error }

func (e unavailableError) Unwrap() error { return e.error }

func unavailable(err error) error {
	if err == nil {
		return nil
	}
	return unavailableError{err}
}

// report prints an error, and returns the exit code for it.
func (a *app) report(err error) int {
	if code, said := errors.AsType[exit](err); said || err == nil {
		return int(code)
	}
	text := err.Error()
	var findings []spec.Finding
	if invalid, ok := errors.AsType[*spec.InvalidError](err); ok {
		findings, text = invalid.Findings, fmt.Sprintf("the saga %q has errors", invalid.Name)
	} else if file, ok := errors.AsType[*settings.FileError](err); ok {
		findings = file.Findings
	} else if errors.Is(err, context.Canceled) {
		text = "interrupted"
	}
	_ = report.Text(a.err, findings, a.err.Color) // there is nowhere left to report to
	a.err.Line("%s %s", a.err.Paint(terminal.Red, "sagarun:"), terminal.SafeLines(strings.TrimSpace(text)))
	a.hintAtProject()
	return int(codeOf(err))
}

func codeOf(err error) exit {
	_, away := errors.AsType[unavailableError](err)
	switch {
	case errors.Is(err, context.Canceled):
		return exitNotEnded
	case away, errors.Is(err, runtime.ErrUnavailable), errors.Is(err, runtime.ErrOverloaded), errors.Is(err, runtime.ErrDamaged):
		return exitUnavailable
	}
	return exitUsage
}

// exitOf gives the code for a saga that was followed.
func exitOf(status runtime.Status) error {
	switch status {
	case runtime.Completed:
		return nil
	case runtime.Compensated:
		return exitFindings
	}
	return exitNotEnded
}

func usageError(cmd *cobra.Command, err error) error {
	return fmt.Errorf("%w\nusage: %s (see %s --help)", err, cmd.UseLine(), cmd.CommandPath())
}

// arguments checks for the named arguments. One in brackets may be left out.
func arguments(names ...string) cobra.PositionalArgs {
	return func(cmd *cobra.Command, args []string) error {
		switch {
		case len(args) > len(names):
			return usageError(cmd, fmt.Errorf("unexpected argument %.80q", args[len(names)]))
		case len(args) < len(names) && !strings.HasPrefix(names[len(args)], "["):
			return usageError(cmd, fmt.Errorf("%s is missing", names[len(args)]))
		}
		return nil
	}
}
