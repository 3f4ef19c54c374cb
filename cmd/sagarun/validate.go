package main

import (
	"fmt"
	"strings"

	"github.com/spf13/cobra"

	"github.com/sagarun/sagarun/internal/report"
	"github.com/sagarun/sagarun/internal/source"
	"github.com/sagarun/sagarun/internal/terminal"
	"github.com/sagarun/sagarun/spec"
)

func init() { register(validateCommand) }

func validateCommand(a *app) *cobra.Command {
	var strict bool
	var format string
	cmd := &cobra.Command{
		Use:     "validate [PATH...]",
		GroupID: writing,
		Short:   "Find the mistakes in sagas before they run",
		Long: `Check files and directories, or the whole spec directory, and report every finding with its
place, its rule and a remedy. Exits with 1 if there are errors, or warnings under --strict.`,
		Example: `  sagarun validate
  sagarun validate --strict sagas/create-order.yaml
  sagarun validate --format sarif > sagarun.sarif`,
		RunE: func(cmd *cobra.Command, paths []string) error {
			if a.json && !cmd.Flags().Changed("format") {
				format = "json"
			}
			write, known := map[string]func(spec.Report) error{
				"text":  a.printFindings,
				"json":  func(r spec.Report) error { return report.JSON(a.out, r.Findings) },
				"sarif": func(r spec.Report) error { return report.SARIF(a.out, r.Findings, version()) },
			}[format]
			if !known {
				return usageError(cmd, fmt.Errorf("%.40q is not a format; use text, json or sarif", format))
			}
			r, err := spec.Inspect(a.settings.Specs, paths...)
			if err == nil {
				err = write(r)
			}
			if n := source.Count(r.Findings); err == nil && (n[source.Error] > 0 || (strict && n[source.Warning] > 0)) {
				return exitFindings
			}
			return err
		},
	}
	cmd.Flags().BoolVar(&strict, "strict", false, "fail on warnings too")
	cmd.Flags().StringVar(&format, "format", "text", "text, json or sarif")
	completeWords(cmd, "format", "text", "json", "sarif")
	return cmd
}

func (a *app) printFindings(r spec.Report) error {
	if err := report.Text(a.out, r.Findings, a.out.Color); err != nil {
		return err
	}
	n := source.Count(r.Findings)
	var counts []string
	for _, severity := range []source.Severity{source.Error, source.Warning, source.Note} {
		if n[severity] > 0 {
			counts = append(counts, terminal.Count(n[severity], string(severity)))
		}
	}
	if counts == nil {
		counts = []string{a.out.Paint(terminal.Green, "no findings")}
	}
	a.out.Line("checked %s in %s: %s", terminal.Count(r.Sagas, "saga"), terminal.Count(r.Files, "file"), strings.Join(counts, ", "))
	return nil
}
