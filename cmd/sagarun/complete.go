package main

import (
	"context"
	"io"
	"time"

	"github.com/spf13/cobra"

	"github.com/sagarun/sagarun/internal/terminal"
	"github.com/sagarun/sagarun/runtime"
)

// completeSagas offers the names in the spec directory.
func (a *app) completeSagas(cmd *cobra.Command, args []string, _ string) (names []string, _ cobra.ShellCompDirective) {
	if len(args) == 0 && a.loadSettings(cmd) == nil {
		if specs, err := a.loadSpecs(); err == nil {
			names = specs.Names()
		}
	}
	return names, cobra.ShellCompDirectiveNoFileComp
}

// completeIDs offers the ids that start as typed, or the newest.
func (a *app) completeIDs(cmd *cobra.Command, args []string, start string) (ids []string, _ cobra.ShellCompDirective) {
	if len(args) > 0 || a.loadSettings(cmd) != nil {
		return nil, cobra.ShellCompDirectiveNoFileComp
	}
	a.err = terminal.New(io.Discard)
	ctx, cancel := context.WithTimeout(cmd.Context(), 2*time.Second)
	defer cancel()
	if svc, err := a.openService(ctx, nil); err == nil {
		page, _ := svc.List(ctx, runtime.Query{Prefix: start}) // a shell has no use for the error
		for _, s := range page.Items {
			ids = append(ids, cobra.CompletionWithDesc(s.ID, s.Name+", "+string(s.Status)))
		}
	}
	return ids, cobra.ShellCompDirectiveNoFileComp
}

func completeWords(cmd *cobra.Command, flag string, words ...string) {
	// It fails only for a flag that does not exist.
	_ = cmd.RegisterFlagCompletionFunc(flag, cobra.FixedCompletions(words, cobra.ShellCompDirectiveNoFileComp))
}
