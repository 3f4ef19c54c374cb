package explore_test

import (
	"bytes"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/sagarun/sagarun/internal/explore"
	"github.com/sagarun/sagarun/internal/script"
	"github.com/sagarun/sagarun/internal/spectest"
	"github.com/sagarun/sagarun/internal/terminal"
	"github.com/sagarun/sagarun/spec"
)

func exploreOne(t *testing.T, c *spec.Catalog, name string, maxStates int) *explore.Report {
	t.Helper()
	run, err := explore.Catalog(t.Context(), c, []string{name}, maxStates, func(*explore.Report) {})
	if err != nil {
		t.Fatal(err)
	}
	return run.Sagas[0]
}

func text(r *explore.Report) string {
	var b bytes.Buffer
	explore.Text(terminal.New(&b), r)
	return b.String()
}

func shipped(tb testing.TB) *spec.Catalog {
	tb.Helper()
	c, err := spec.Load("../../sagas")
	if err != nil {
		tb.Fatal(err)
	}
	return c
}

func TestShippedSagasPassTheirTestsAndExploreClean(t *testing.T) {
	c := shipped(t)
	results := script.RunAll(c.Suites(), "")
	for _, name := range c.Names() {
		if !slices.ContainsFunc(results, func(r script.Result) bool { return r.Saga == name }) {
			t.Errorf("%s has no tests", name)
		}
	}
	for _, r := range results {
		if !r.Passed || len(r.Notes) > 0 {
			t.Errorf("%s: %s: %+v %q", r.Saga, r.Name, r.Failure, r.Notes)
		}
	}
	_, err := explore.Catalog(t.Context(), c, nil, explore.DefaultMaxStates, func(r *explore.Report) {
		if !r.Complete || len(r.Violations)+len(r.Unreached)+len(r.Notes) > 0 {
			t.Error(text(r))
		}
	})
	if err != nil {
		t.Fatal(err)
	}
}

func BenchmarkCreateOrder(b *testing.B) {
	c := shipped(b)
	for b.Loop() {
		if _, err := explore.Catalog(b.Context(), c, []string{"create-order"}, explore.DefaultMaxStates, func(*explore.Report) {}); err != nil {
			b.Fatal(err)
		}
	}
}

func TestFaultySagas(t *testing.T) {
	faulty, err := os.ReadFile("testdata/faulty.txt")
	if err != nil {
		t.Fatal(err)
	}
	c := spectest.Load(t, string(faulty))
	for name, want := range map[string]struct {
		rule, shows string
		lines       int
	}{
		"no-compensation":               {explore.RuleNotUndone, "a.Reserve", 2},
		"lost-reply-is-not-undone":      {explore.RuleNotUndone, "effect: true", 4},
		"compensation-needs-later-data": {explore.RuleExpression, "status: stuck", 2},
		"one-declared-reply-breaks-it":  {explore.RuleExpression, "type: None", 1},
		"second-example-breaks-it":      {explore.RuleExpression, "100.00", 0},
		"branches-race":                 {explore.RuleInvariant, "answer: a.Debit", 3},
		"only-the-deadline-breaks-it":   {explore.RuleExpression, "deadline: true", 2},
		"mail-before-the-pivot":         {explore.RuleInvariant, "a.Mail", 2},
		"child-is-faulty":               {explore.RuleNotUndone, "event: Counted", 3},
		"one-element-is-faulty":         {explore.RuleExpression, `step: "each[1]/take"`, 2},
	} {
		t.Run(name, func(t *testing.T) {
			r := exploreOne(t, c, name, explore.DefaultMaxStates)
			if len(r.Violations) != 1 || !r.Complete {
				t.Fatal(text(r))
			}
			v := r.Violations[0]
			if v.Rule != want.rule || !strings.Contains(v.Script, want.shows) || strings.Count(v.Script, "\n      - ") != want.lines {
				t.Errorf("want %+v in\n%s", want, text(r))
			}
			replay(t, string(faulty), name, v)
		})
	}
}

// The core's own sagas have every construct, and some mistakes on purpose.
func TestWhateverIsFoundReplays(t *testing.T) {
	files, _ := filepath.Glob("../core/testdata/*.txt")
	found := 0
	for _, file := range files {
		specs, err := os.ReadFile(file)
		if err != nil {
			t.Fatal(err)
		}
		_, err = explore.Catalog(t.Context(), spectest.Load(t, string(specs)), nil, 500, func(r *explore.Report) {
			for _, v := range r.Violations {
				found++
				replay(t, string(specs), r.Saga, v)
			}
		})
		if err != nil {
			t.Errorf("%s: %v", file, err)
		}
	}
	if found == 0 {
		t.Error("nothing was found")
	}
}

// replay runs a violation's script as sagarun test would.
func replay(t *testing.T, specs, name string, v explore.Violation) {
	t.Helper()
	suites := spectest.Load(t, specs+"\n---\n"+v.Script).Suites()
	suite := suites[len(suites)-1]
	for _, other := range suites[:len(suites)-1] {
		if other.Saga == name {
			suite.Invariants = other.Invariants
		}
	}
	result, world := script.Run(suite, suite.Tests[0])
	faulted := slices.ContainsFunc(world.News, func(n script.News) bool { return len(n.Faults) > 0 })
	if !result.Passed || faulted != (v.Rule == explore.RuleExpression) || slices.Contains(result.Notes, v.Message) != (v.Rule == explore.RuleInvariant) {
		t.Errorf("replaying gave %+v, %+v for\n%s", result, result.Failure, v.Script)
	}
}

func TestReports(t *testing.T) {
	for name, c := range map[string]struct {
		saga      string
		maxStates int
		want      []string
	}{
		"endings and ways to get stuck": {`
defaults: {timeout: 1s}
deadline: 1m
steps:
  - {name: one, send: a.One, compensate: {send: b.Undo}}
  - {name: two, pivot: true, send: typed.Make}
  - {name: three, wait: Paid, timeout: 1h}`, 1000, []string{
			"s: no violations", "completed", "compensated undoing nothing after one (failure, retry); abort, the deadline",
			"compensated undoing one after two (Refused, failure, retry)",
			"one on abort, silence, the deadline its compensation could overtake it", "undoing one on failure, retry, silence",
			"two on silence", "three on silence",
		}},
		"steps never reached": {`
input: {examples: [{big: false}]}
steps:
  - {name: extra, when: "${input.big}", steps: [{name: inner, sleep: 1s}]}
  - {name: last, set: {x: 1}, compensate: {send: a.Undo}}`, 1000, []string{"Never reached from these examples extra 000.yaml:4:5 undoing last"}},
		"replies that are not declared are guessed from their use": {`
steps:
  - name: ask
    send: legacy.Ask
    with: {id: "${input.order.id}"}
    on_reply: {"*": {outcome: '${reply.code == "OK" ? "success" : "failure"}', set: {vip: "${reply.level > 3}"}}}
    compensate: none
  - {name: perk, when: "${data.vip}", fail: no perks}`, 1000, []string{"s: no violations", "completed", "ask (failure)", "perk (fail)"}},
		"a failure on a guess is only a note": {`
steps:
  - {name: each, for_each: "${input.lines}", steps: [{name: nap, sleep: 1s}]}`, 1000, []string{"s: no violations", "note: step each fails on a value that had to be guessed"}},
		"a compensation that is skipped on purpose is only a note": {`
steps:
  - {name: one, send: a.One, compensate: {send: a.Undo, when: "${false}"}}`, 1000, []string{"s: no violations", "the when of its compensation was false"}},
		"a child that keeps failing is stuck": {`
steps:
  - {name: pivot, pivot: true, send: a.Pivot}
  - {name: after, call: child}
---
saga: child
steps: [{name: work, send: b.Work, compensate: none}]`, 1000, []string{"s: no violations", "after on its child rolls back"}},
		"a bound is reported": {`
steps: [{name: one, send: a.One, compensate: {send: a.Undo}}]`, 2, []string{"no violations so far (2 states", "cut the search short"}},
	} {
		got := text(exploreOne(t, spectest.Load(t, "saga: s"+c.saga), "s", c.maxStates))
		for _, want := range c.want {
			if !strings.Contains(strings.Join(strings.Fields(got), " "), want) {
				t.Errorf("%s: no %q in\n%s", name, want, got)
			}
		}
	}
}
