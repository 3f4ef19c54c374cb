package main

import (
	"bytes"
	"errors"
	"fmt"
	"os"

	"github.com/spf13/cobra"

	"github.com/sagarun/sagarun/internal/report"
	"github.com/sagarun/sagarun/internal/script"
	"github.com/sagarun/sagarun/internal/terminal"
	"github.com/sagarun/sagarun/spec"
)

func init() { register(testCommand) }

// testRun is the JSON form of a run of tests.
type testRun struct {
	Passed   int             `json:"passed"`
	Failed   int             `json:"failed"`
	Tests    []script.Result `json:"tests"`
	Findings []spec.Finding  `json:"findings"`
}

func testCommand(a *app) *cobra.Command {
	var junit, containing string
	cmd := &cobra.Command{
		Use:     "test [PATH...]",
		GroupID: writing,
		Short:   "Run the sagas' scripted tests",
		Long: `Run tests_for files on a virtual clock, with no broker and no store. A PATH is a tests file, a
directory, or a saga's file or name. Exits with 1 if a test fails or a file has errors.`,
		Example: `  sagarun test
  sagarun test create-order --run declined
  sagarun test sagas/tests --junit report.xml`,
		RunE: func(_ *cobra.Command, paths []string) error {
			suites, errs, err := script.Select(a.settings.Specs, paths)
			if err != nil {
				return err
			}
			run := testRun{Tests: script.RunAll(suites, containing), Findings: append([]spec.Finding{}, errs...)}
			switch {
			case len(run.Tests)+len(errs) > 0:
				return a.printTests(&run, junit)
			case containing != "":
				return fmt.Errorf("no test has %.80q in its name", containing)
			}
			return errors.New("there are no tests here; write a tests_for file, or run sagarun explore, which needs none")
		},
	}
	cmd.Flags().StringVar(&junit, "junit", "", "also write JUnit XML to this `file`, or with - to stdout alone")
	cmd.Flags().StringVar(&containing, "run", "", "only the tests whose names contain this `text`")
	return cmd
}

func (a *app) printTests(run *testRun, junit string) error {
	for _, r := range run.Tests {
		if r.Passed {
			run.Passed++
		}
	}
	run.Failed = len(run.Tests) - run.Passed

	var err error
	switch {
	case junit == "-":
		err = script.JUnit(a.out, run.Tests, run.Findings)
	case a.json:
		err = a.printJSON(run)
	default:
		script.Text(a.out, run.Tests)
		err = report.Text(a.out, run.Findings, a.out.Color)
		a.out.Line("%s", run.summary(a.out))
	}
	if junit != "" && junit != "-" && err == nil {
		var xml bytes.Buffer
		err = errors.Join(script.JUnit(&xml, run.Tests, run.Findings), os.WriteFile(junit, xml.Bytes(), 0o666))
	}
	if err == nil && run.Failed+len(run.Findings) > 0 {
		return exitFindings
	}
	return err
}

func (run *testRun) summary(out *terminal.Writer) string {
	text, style := terminal.Count(run.Passed, "test")+" passed", terminal.Green
	if run.Failed > 0 {
		text, style = fmt.Sprintf("%s, %d failed", text, run.Failed), terminal.Red
	}
	if n := len(run.Findings); n > 0 {
		text, style = text+"; "+terminal.Count(n, "error")+" in the files", terminal.Red
	}
	return out.Paint(style, text)
}
