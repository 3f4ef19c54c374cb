package main

import (
	"fmt"
	"strings"

	"github.com/spf13/cobra"

	"github.com/sagarun/sagarun/schema"
)

func init() { register(schemaCommand) }

func schemaCommand(a *app) *cobra.Command {
	return &cobra.Command{
		Use:     "schema [spec|settings]",
		GroupID: writing,
		Short:   "Print the JSON Schema of spec files, or of sagarun.yaml",
		Example: `  sagarun schema > sagarun.schema.json
  sagarun schema settings`,
		Args:              arguments("[NAME]"),
		ValidArgs:         schema.Names(),
		PersistentPreRunE: noSettings,
		RunE: func(_ *cobra.Command, args []string) error {
			name := append(args, "spec")[0]
			text, ok := schema.Get(name)
			if !ok {
				return fmt.Errorf("there is no schema %.40q; use %s", name, strings.Join(schema.Names(), " or "))
			}
			_, err := a.out.Write(text)
			return err
		},
	}
}
