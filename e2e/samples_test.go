package e2e

import (
	"fmt"
	"regexp"
	"slices"
	"strings"
	"testing"
	"testing/fstest"

	"github.com/sagarun/sagarun/spec"
)

// A page's samples are fenced as "yaml" if they are whole files, which together
// must be clean; as "yaml invalid" if they are wrong on purpose; and as "yaml
// fragment" if they are part of a file.
func TestEveryYAMLSampleIsValid(t *testing.T) {
	t.Parallel()
	seen := 0
	for _, page := range pages(t) {
		whole := fstest.MapFS{}
		for i, b := range blocks(shipped(t, page)) {
			switch b.kind {
			case "yaml":
				whole[fmt.Sprintf("sample-%d.yaml", i)] = &fstest.MapFile{Data: []byte(b.text)}
			case "yaml invalid":
				if len(findingsOf(t, alone(b.text))) == 0 {
					t.Errorf("%s: nothing is wrong with\n%s", page, b.text)
				}
			case "yaml fragment":
				checkFragment(t, page, b.text)
			default:
				if regexp.MustCompile(`^ya?ml`).MatchString(b.kind) {
					t.Errorf("%s: no test reads a block fenced as %q", page, b.kind)
				}
				continue
			}
			seen++
		}
		for _, f := range findingsOf(t, whole) {
			if f.Severity != "note" {
				t.Errorf("%s: %s\n%s", page, f.Message, f.Excerpt)
			}
		}
	}
	if seen < 15 {
		t.Errorf("only %d samples were found", seen)
	}
}

func alone(text string) fstest.MapFS { return fstest.MapFS{"sample.yaml": {Data: []byte(text)}} }

func findingsOf(t *testing.T, files fstest.MapFS) []spec.Finding {
	specs, err := spec.LoadFS(files)
	must(t, err)
	return specs.Findings()
}

// checkFragment passes a fragment that fits some place in a file, lacking only
// the names that the rest of the file would give it.
func checkFragment(t *testing.T, page, text string) {
	const saga, steps = "version: 1\nsaga: sample\n", "steps: [{name: sample, sleep: 1s}]\n"
	lacking := []string{"unknown-participant", "unknown-saga", "unknown-event", "unset-data", "missing-compensation"}
	indented := regexp.MustCompile("(?m)^").ReplaceAllString(text, "    ")
	var fewest []spec.Finding
	for i, file := range []string{
		saga + text, saga + steps + text, saga + "steps:\n" + text,
		saga + "steps:\n  - name: sample\n    send: p.Sample\n" + indented,
	} {
		findings := slices.DeleteFunc(findingsOf(t, alone(file)), func(f spec.Finding) bool { return slices.Contains(lacking, f.Rule) })
		if i == 0 || len(findings) < len(fewest) {
			fewest = findings
		}
	}
	for _, f := range fewest {
		t.Errorf("%s: %s [%s]\n%s", page, f.Message, f.Rule, strings.TrimSpace(f.Excerpt))
	}
}
