package spec_test

import (
	"bytes"
	"errors"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"testing/fstest"

	"github.com/sagarun/sagarun/spec"
)

func definition(t *testing.T, dir, name string) *spec.Definition {
	t.Helper()
	c, err := spec.Load(dir)
	must(t, err)
	def, err := c.Definition(name)
	must(t, err)
	return def
}

func TestRestoreNeedsNoFile(t *testing.T) {
	def := definition(t, "testdata/sound", "everything")
	t.Chdir(t.TempDir())
	restored, err := spec.Restore(def.Source)
	must(t, err)
	if restored.Revision != def.Revision || !bytes.Equal(restored.Source, def.Source) || restored.Children["child"].Revision != def.Children["child"].Revision {
		t.Errorf("revision %s came back as %s", def.Revision, restored.Revision)
	}
	for name, step := range def.Steps {
		again := restored.Steps[name]
		if again.Kind != step.Kind || again.Zone != step.Zone || again.When.String() != step.When.String() ||
			step.Action != nil && (again.Action.Retry != step.Action.Retry || again.Action.Timeout != step.Action.Timeout) {
			t.Errorf("step %s differs", name)
		}
	}
	if err := restored.Input.Validate(map[string]any{"total": "2"}); err == nil || !strings.Contains(err.Error(), "total: ") {
		t.Errorf("the schema in another file is lost: %v", err)
	}
}

// Stores hold sources and revisions, so no release may change these.
func TestStoredFormIsStable(t *testing.T) {
	const stored = `{"format":1,"root":"s","sagas":{"s":{"saga":"s","steps":[{"name":"a","set":{"n":1.50}}],"version":1}}}`
	def, err := loadText(t, "version: 1\nsaga: s\nsteps: [{set: {n: 1.50}, name: a}]").Definition("s")
	must(t, err)
	if string(def.Source) != stored || def.Revision != "9c9cc15f3287e06b" {
		t.Errorf("revision %s of %s", def.Revision, def.Source)
	}
}

func TestRevisionFollowsImportsSchemasAndChildren(t *testing.T) {
	dir := t.TempDir()
	save(t, dir, unchanged)
	seen := map[string]bool{definition(t, dir, "주문").Revision: true}
	for _, edit := range [][2]string{{"100.00", "100.0"}, {"가게", "shop"}, {`"é"`, `"e"`}, {"1s", "2s"}} {
		save(t, dir, func(_, text string) string { return strings.ReplaceAll(text, edit[0], edit[1]) })
		revision := definition(t, dir, "주문").Revision
		if seen[revision] {
			t.Errorf("changing %s to %s keeps the revision", edit[0], edit[1])
		}
		seen[revision] = true
	}
}

func TestRestoreRefusesWhatItCannotRun(t *testing.T) {
	for stored, want := range map[string]string{
		`{"format":2}`:                       "upgrade sagarun",
		`{"format":1,"root":"s"`:             "damaged",
		`{"format":1,"root":"s","sagas":{}}`: "missing",
		`{"format":1,"root":"s","sagas":{"s":{"saga":"s","steps":7}}}`:                         "form of a saga",
		`{"format":1,"root":"s","sagas":{"s":{"saga":"s","steps":[{"name":"a","call":"s"}]}}}`: "calls itself",
	} {
		if _, err := spec.Restore([]byte(stored)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %q", stored, err, want)
		}
	}
}

func TestAMistakeTakesAwayOnlyWhatDependsOnIt(t *testing.T) {
	dir := t.TempDir()
	save(t, dir, func(_, text string) string { return strings.Replace(text, "sleep: 1s", "sleep: soon", 1) })
	c, err := spec.Load(dir)
	must(t, err)
	_, err = c.Definition("주문")
	if invalid, ok := errors.AsType[*spec.InvalidError](err); !ok || !strings.Contains(invalid.Error(), "child.yml:4:") {
		t.Errorf("the parent: %v", err)
	}
	if _, err := c.Definition("flow"); err != nil {
		t.Errorf("the bystander: %v", err)
	}
	if _, err := c.Definition("flwo"); !errors.Is(err, spec.ErrUnknown) || !strings.Contains(err.Error(), `did you mean "flow"?`) {
		t.Errorf("a misspelt name: %v", err)
	}
}

func FuzzLoad(f *testing.F) {
	for _, pattern := range []string{"testdata/rules/*.yaml", "testdata/rules/*/*.yaml", "testdata/sound/*.yaml", "../sagas/*.yaml"} {
		paths, err := filepath.Glob(pattern)
		must(f, err)
		for _, path := range paths {
			text, err := os.ReadFile(path)
			must(f, err)
			f.Add(text)
		}
	}
	f.Fuzz(func(t *testing.T, text []byte) {
		c, err := spec.LoadFS(fstest.MapFS{"s.yaml": {Data: text}, "child.yaml": {Data: []byte(project["child.yml"])}})
		must(t, err)
		checkCatalog(t, c)
	})
}

// checkCatalog tests what must hold whatever the files were.
func checkCatalog(t *testing.T, c *spec.Catalog) {
	for _, finding := range c.Findings() {
		if finding.Line < 1 || finding.Column < 1 || finding.Remedy == "" || finding.File == "" {
			t.Errorf("a finding lacks its place or remedy: %+v", finding)
		}
	}
	for _, name := range c.Names() {
		def, err := c.Definition(name)
		must(t, err)
		if restored, err := spec.Restore(def.Source); err != nil || restored.Revision != def.Revision {
			t.Errorf("%s loads, but does not restore: %v", name, err)
		}
	}
}
