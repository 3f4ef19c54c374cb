package script_test

import (
	"bytes"
	"encoding/xml"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/sagarun/sagarun/internal/script"
	"github.com/sagarun/sagarun/internal/spectest"
	"github.com/sagarun/sagarun/internal/terminal"
)

const saga = `saga: s
input: {type: object, examples: [{n: 1}]}
steps:
  - {name: one, send: a.One, with: {order: {id: "${input.n}", lines: [x, y]}}, timeout: 5s, compensate: {send: a.Undo}}
  - {name: tell, notify: a.Tell}
  - {name: both, parallel: [{name: left, notify: b.Left}, {name: right, notify: b.Right}]}
  - {name: store, set: {n: 1}}
  - {name: hear, wait: Counted}
output: {n: 1}
---
tests_for: s
invariants: [{name: never told, holds: '${!("a.Tell" in sent)}'}]
x-lines: [&one {expect: a.One, reply: success}, &tell {expect: a.Tell}, &left {expect: b.Left}, &right {expect: b.Right}]
tests:
  - name: t
    `

func run(t *testing.T, test string) script.Result {
	t.Helper()
	suites := spectest.Load(t, saga+test).Suites()
	if len(suites) != 1 {
		t.FailNow()
	}
	return script.RunAll(suites, "")[0]
}

func TestFailures(t *testing.T) {
	const whole = "script: [*one, *tell, *right, *left, {event: Counted}]\n    "
	for _, c := range []struct {
		test             string
		line             int
		expected, actual string
	}{
		{"script: [*tell]", 13, "a.Tell", `a.One {"order":{"id":1,"lines":["x","y"]}} from step one`},
		{"script: [*one, *left]", 13, "b.Left", "a.Tell {} from step tell; b.Left"},
		{"script: [{expect: a.One, step: two}]", 16, "a.One from step two", "from step one"},
		{"script: [{expect: a.One, with: {order: {lines: [x, z]}}}]", 16, `a.One with order.lines[1]: "z"`, `order.lines[1]: "y"`},
		{"script: [{expect: a.One, with: {order: {total: 1}}}]", 16, "order.total: 1", "no order.total in {"},
		{"script: [{expect: a.One}, {expect: a.One}]", 16, "a.One", "nothing was sent; the saga is running, waiting for a reply to a.One, sent to a (due in 5s)"},
		{"script: [{expect: a.One}, {advance: 5s}]", 16, "no more commands", "a.Undo {} from step one (rolling back: one: no reply"},
		{"status: running", 15, "no more commands", "a.One"},
		{"script: [{answer: a.One, reply: success}]", 16, "a.One to answer", "no earlier line expects it"},
		{"script: [{expect: a.One, reply: {type: T}}]", 16, "a reply that the saga can use", "has no outcome"},
		{"script: [*one, {expect: a.Tell, reply: success}]", 16, "a reply to a.Tell", "awaits none"},
		{"script: [{event: Counted, with: {}}]", 16, "an event that the saga can use", "breaks the schema"},
		{"script: [{deadline: true, step: one}]", 16, "deadline to be possible", "has started no child"},
		{"input: 3", 16, "the saga to start", "the input does not fit"},
		{whole + "status: stuck", 17, "stuck", "completed"},
		{whole + "reason: why", 17, `a reason containing "why"`, `""`},
		{whole + "output: {}", 17, "the output {}", `{"n":1}`},
		{whole + "data: {n: 2}", 17, "data with n: 2", "n: 1"},
		{whole + "warnings: 1", 17, "1 warnings", "0"},
	} {
		f := run(t, c.test).Failure
		if f == nil || f.Line != c.line || !strings.Contains(f.Expected, c.expected) || !strings.Contains(f.Actual, c.actual) {
			t.Errorf("%s\ngave %+v\nwant line %d, %q and %q", c.test, f, c.line, c.expected, c.actual)
		}
	}
}

func TestRefusalsAndBrokenInvariantsAreNotes(t *testing.T) {
	r := run(t, "script: [*one, *tell, *left, *right, {event: Counted}, {abort: true}]")
	want := []string{"line 16: abort was refused: saga test has ended: it is completed", `the invariant "never told" does not hold`}
	if !r.Passed || !slices.Equal(r.Notes, want) {
		t.Errorf("got %+v", r)
	}
}

// project writes a spec directory, and returns it.
func project(t *testing.T, more map[string]string) string {
	t.Helper()
	dir := t.TempDir()
	for _, name := range []string{"one", "two"} {
		more[name+".yaml"] = "version: 1\nsaga: " + name + "\nsteps: [{name: nap, sleep: 1s}]\n"
		more[name+"-tests.yaml"] = "version: 1\ntests_for: " + name + "\ntests:\n  - {name: good, status: running}\n  - {name: \"<bad>\\e\", status: stuck}\n"
	}
	for name, text := range more {
		if err := os.WriteFile(filepath.Join(dir, name), []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	return dir
}

func TestSelect(t *testing.T) {
	dir := project(t, map[string]string{})
	for arg, want := range map[string]int{dir: 2, "one": 1, filepath.Join(dir, "one.yaml"): 1, filepath.Join(dir, "one-tests.yaml"): 1} {
		if suites, errs, err := script.Select(dir, []string{arg}); len(suites) != want || suites[0].Saga != "one" || len(errs) > 0 || err != nil {
			t.Errorf("%s gave %d suites, %v, %v", arg, len(suites), errs, err)
		}
	}
	for arg, want := range map[string]string{"on": `did you mean "one"`, "gone.yaml": "name a spec file"} {
		if _, _, err := script.Select(dir, []string{arg}); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s gave %v", arg, err)
		}
	}
}

func TestReports(t *testing.T) {
	dir := project(t, map[string]string{"broken.yaml": "version: 1\ntests_for: one\ntest: []\n"})
	suites, errs, err := script.Select(dir, []string{"one"})
	if err != nil {
		t.Fatal(err)
	}
	results := script.RunAll(suites, "")

	var text, junit bytes.Buffer
	script.Text(terminal.New(&text), results)
	for _, want := range []string{"ok    good", `FAIL  <bad>\x1b`, "one-tests.yaml:5:", `5 | - {name:`, "expected: stuck", "actual:   running"} {
		if !strings.Contains(text.String(), want) {
			t.Errorf("no %q in\n%s", want, &text)
		}
	}

	var parsed struct {
		Tests    int      `xml:"tests,attr"`
		Failures int      `xml:"failures,attr"`
		Texts    []string `xml:"testsuite>testcase>failure"`
	}
	if err := script.JUnit(&junit, results, errs); err != nil {
		t.Fatal(err)
	}
	if err := xml.Unmarshal(junit.Bytes(), &parsed); err != nil || parsed.Tests != 3 || parsed.Failures != 2 || !strings.Contains(parsed.Texts[0], "expected: stuck") {
		t.Errorf("%v in\n%s", err, &junit)
	}
}
