package spec_test

import (
	"flag"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/sagarun/sagarun/internal/report"
	"github.com/sagarun/sagarun/spec"
)

var update = flag.Bool("update", false, "rewrite the .out files in testdata/rules")

// Each file or directory in testdata/rules is named for the rule that it
// breaks, and NAME.out holds the findings.
func TestRules(t *testing.T) {
	t.Chdir("testdata/rules")
	entries, err := os.ReadDir(".")
	if err != nil {
		t.Fatal(err)
	}
	for _, entry := range entries {
		if filepath.Ext(entry.Name()) == ".out" {
			continue
		}
		rule := strings.TrimSuffix(entry.Name(), ".yaml")
		t.Run(rule, func(t *testing.T) {
			inspected, err := spec.Inspect("none", entry.Name())
			must(t, err)
			findings := inspected.Findings
			if rule != "all-at-once" && !slices.ContainsFunc(findings, func(f spec.Finding) bool { return f.Rule == rule }) {
				t.Errorf("no finding has the rule %s", rule)
			}
			compareFindings(t, findings, rule+".out")
		})
	}
}

func compareFindings(t *testing.T, findings []spec.Finding, golden string) {
	t.Helper()
	for i, f := range findings {
		if f.Remedy == "" || f.Line < 1 || f.Column < 1 {
			t.Errorf("a finding lacks its remedy or place: %+v", f)
		}
		findings[i].File = filepath.ToSlash(f.File)
	}
	got := render(findings)
	if *update {
		write(t, golden, got)
	}
	if want, err := os.ReadFile(golden); err != nil || got != string(want) {
		t.Errorf("got\n%s\nwant (%v)\n%s", got, err, want)
	}
}

func render(findings []spec.Finding) string {
	var b strings.Builder
	_ = report.Text(&b, findings, false)
	return b.String()
}

func write(t *testing.T, path, text string) {
	t.Helper()
	must(t, os.MkdirAll(filepath.Dir(path), 0o750))
	must(t, os.WriteFile(path, []byte(text), 0o600))
}

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func TestSoundFilesDrawNothing(t *testing.T) {
	c, err := spec.Load("testdata/sound")
	must(t, err)
	if findings := c.Findings(); len(findings) > 0 {
		t.Error(render(findings))
	}
	if got := c.Names(); !slices.Equal(got, []string{"child", "everything", "flow"}) {
		t.Errorf("names: %v", got)
	}
}
