package main

import (
	"cmp"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"

	"github.com/spf13/cobra"

	"github.com/sagarun/sagarun/internal/graph"
)

func init() { register(graphCommand) }

var formatOfExtension = map[string]string{"": "mermaid", ".mmd": "mermaid", ".mermaid": "mermaid", ".svg": "svg", ".dot": "dot", ".gv": "dot"}

func graphCommand(a *app) *cobra.Command {
	var format, output string
	cmd := &cobra.Command{
		Use:     "graph SAGA",
		GroupID: writing,
		Short:   "Draw a saga or a choreography as Mermaid, DOT or SVG",
		Long: `Draw a saga's steps with their compensations, its pivot and the paths that failures take, or a
choreography's flow of events. The SVG needs no other program, and is light or dark as its viewer is.`,
		Example: `  sagarun graph create-order
  sagarun graph create-order -o create-order.svg
  sagarun graph create-order --format dot | dot -Tpng -o create-order.png`,
		Args:              arguments("SAGA"),
		ValidArgsFunction: a.completeSagas,
		RunE: func(_ *cobra.Command, args []string) error {
			if format = cmp.Or(format, formatOfExtension[strings.ToLower(filepath.Ext(output))]); format == "" {
				return fmt.Errorf("%.80q does not say which format to write; name it .mmd, .dot or .svg, or give --format", output)
			}
			return a.graph(args[0], format, output)
		},
	}
	cmd.Flags().StringVar(&format, "format", "", "mermaid, dot or svg (default mermaid, or as the output's name suggests)")
	cmd.Flags().StringVarP(&output, "output", "o", "", "write to this `file` instead of standard output")
	completeWords(cmd, "format", "mermaid", "dot", "svg")
	return cmd
}

func (a *app) graph(saga, format, output string) error {
	specs, err := a.loadSpecs()
	if err != nil {
		return err
	}
	def, err := specs.Definition(saga)
	if err != nil {
		return err
	}
	text, err := graph.Draw(def, format)
	switch {
	case err != nil:
		return err
	case output != "" && output != "-":
		return os.WriteFile(output, []byte(text), 0o666)
	case a.json:
		return a.printJSON(map[string]string{"saga": def.Name, "revision": def.Revision, "format": format, "graph": text})
	}
	_, err = io.WriteString(a.out, text)
	return err
}
