package spec_test

import (
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
)

func matches(pattern, text string) (found []string) {
	for _, m := range regexp.MustCompile(pattern).FindAllStringSubmatch(text, -1) {
		found = append(found, m[1])
	}
	return found
}

func sortedSet(names []string) []string { return slices.Compact(slices.Sorted(slices.Values(names))) }

// rulesInCode takes every string of the form "two-words" in the loader for the name of a rule.
func rulesInCode(t *testing.T) (rules []string) {
	for _, dir := range []string{".", "../internal/yamldoc", "../internal/shape", "../internal/expr", "../internal/settingsfile"} {
		must(t, filepath.WalkDir(dir, func(path string, _ fs.DirEntry, err error) error {
			if err != nil || filepath.Ext(path) != ".go" || strings.HasSuffix(path, "_test.go") {
				return err
			}
			code, err := os.ReadFile(path)
			rules = append(rules, matches(`"([a-z]+(?:-[a-z]+)+)"`, string(code))...)
			return err
		}))
	}
	others := []string{"event-type", "event-aggregate-type", "x-remedy"}
	return slices.DeleteFunc(rules, func(name string) bool { return slices.Contains(others, name) })
}

func TestEveryRuleHasAFixtureAndIsDocumented(t *testing.T) {
	outputs, err := filepath.Glob("testdata/rules/*.out")
	must(t, err)
	var fixtures, documented []string
	for _, path := range outputs {
		if rule := strings.TrimSuffix(filepath.Base(path), ".out"); rule != "all-at-once" {
			fixtures = append(fixtures, rule)
		}
	}
	page, err := os.ReadFile("../docs/validation.md")
	must(t, err)
	for _, cell := range matches("(?m)^\\| (`[^|]+)\\|", string(page)) {
		documented = append(documented, matches("`([a-z-]+)`", cell)...)
	}
	if got, want := sortedSet(documented), sortedSet(fixtures); !slices.Equal(got, want) {
		t.Errorf("docs/validation.md has\n%v\nand the fixtures are\n%v", got, want)
	}
	for _, rule := range sortedSet(rulesInCode(t)) {
		if !slices.Contains(fixtures, rule) {
			t.Errorf("the rule %s has no fixture", rule)
		}
	}
}

func TestWholeSamplesInTheReferenceAreClean(t *testing.T) {
	for _, name := range []string{"language", "validation"} {
		page, err := os.ReadFile("../docs/" + name + ".md")
		must(t, err)
		samples := matches("(?s)```yaml\n(.*?)```", string(page))
		if len(samples) == 0 {
			t.Errorf("%s has no sample", name)
		}
		for _, sample := range samples {
			if findings := loadText(t, sample).Findings(); len(findings) > 0 {
				t.Errorf("%s:\n%s", name, render(findings))
			}
		}
	}
}
