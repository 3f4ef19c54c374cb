package main

import (
	goruntime "runtime"
	"runtime/debug"

	"github.com/spf13/cobra"
)

func init() { register(versionCommand) }

// release is set by the linker in a release build.
var release string

func version() string {
	if release != "" {
		return release
	}
	if info, ok := debug.ReadBuildInfo(); ok && info.Main.Version != "" && info.Main.Version != "(devel)" {
		return info.Main.Version
	}
	return "devel"
}

func versionCommand(a *app) *cobra.Command {
	return &cobra.Command{
		Use:               "version",
		Short:             "Print the version",
		Example:           `  sagarun version --json`,
		Args:              arguments(),
		PersistentPreRunE: noSettings,
		RunE: func(*cobra.Command, []string) error {
			platform := goruntime.GOOS + "/" + goruntime.GOARCH
			if a.json {
				return a.printJSON(map[string]string{"version": version(), "go": goruntime.Version(), "platform": platform})
			}
			a.out.Line("sagarun %s (%s, %s)", version(), goruntime.Version(), platform)
			return nil
		},
	}
}
