package spec_test

import (
	"encoding/json"
	"fmt"
	"math/rand/v2"
	"os"
	"slices"
	"strings"
	"testing"
	"testing/fstest"

	"github.com/sagarun/sagarun/internal/core"
	"github.com/sagarun/sagarun/internal/source"
	"github.com/sagarun/sagarun/spec"
)

func loadText(t testing.TB, text string) *spec.Catalog {
	t.Helper()
	c, err := spec.LoadFS(fstest.MapFS{"s.yaml": {Data: []byte(text)}})
	must(t, err)
	return c
}

func hasRule(findings []spec.Finding, rule string) bool {
	return slices.ContainsFunc(findings, func(f spec.Finding) bool { return f.Rule == rule && f.Severity != source.Note })
}

func TestNoFalseAlarms(t *testing.T) {
	text, err := os.ReadFile("testdata/subtle.yaml")
	must(t, err)
	parts := strings.Split(string(text), "--- # ")
	for _, part := range parts[1:] {
		lines := strings.SplitAfter(strings.TrimSuffix(part, "\n"), "\n")
		last := len(lines) - 1
		earlier := strings.Join(lines[1:last], "")
		t.Run(strings.TrimSpace(lines[0]), func(t *testing.T) {
			if findings := loadText(t, parts[0]+earlier+lines[last]).Findings(); len(findings) > 0 {
				t.Error(render(findings))
			}
			if strings.Contains(lines[last], "has(data.y)") {
				return // at the front it is skipped
			}
			if findings := loadText(t, parts[0]+lines[last]+"\n"+earlier).Findings(); !hasRule(findings, "unset-data") {
				t.Errorf("reading first goes unnoticed:\n%s", render(findings))
			}
		})
	}
}

// generator writes sagas of set, fail and blocks, over a small input.
type generator struct {
	*rand.Rand
	steps int
}

func (g *generator) key() string { return string(rune('x' + g.IntN(3))) }

func (g *generator) condition(depth int) string {
	switch n := g.IntN(9); {
	case n == 0 && depth > 0:
		return "(" + g.condition(depth-1) + " && " + g.condition(depth-1) + ")"
	case n == 1 && depth > 0:
		return "(" + g.condition(depth-1) + " || " + g.condition(depth-1) + ")"
	case n <= 3 && depth > 0:
		return "!(" + g.condition(depth-1) + ")"
	case n <= 4:
		return "has(data." + g.key() + ")"
	case n <= 6:
		return fmt.Sprintf("input.n %s %d", []string{"<", "<=", "==", "!=", ">"}[g.IntN(5)], g.IntN(3))
	default:
		return "input.flag"
	}
}

func (g *generator) step(depth int) map[string]any {
	g.steps++
	step := map[string]any{"name": fmt.Sprint("s", g.steps)}
	kind := g.IntN(10)
	if kind == 0 || g.IntN(4) > 0 {
		step["when"] = "${" + g.condition(2) + "}"
	}
	switch {
	case kind == 0:
		step["fail"] = "refused"
	case kind <= 2 && depth > 0:
		step["steps"] = []any{g.step(depth - 1), g.step(depth - 1)}
	case kind == 3 && depth > 0:
		step["for_each"], step["as"], step["steps"] = "${input.list}", fmt.Sprint("e", depth), []any{g.step(depth - 1), g.step(depth - 1)}
	case kind <= 5 && g.steps > 3:
		step["set"] = map[string]any{g.key(): "${data." + g.key() + "}"}
	default:
		step["set"] = map[string]any{g.key(): g.IntN(3)}
	}
	return step
}

// runAll runs a saga on the real core, unchecked, with every input that can
// matter. It reports whether a read ever fails, and whether the saga ever completes.
func runAll(t *testing.T, saga []byte) (fails, completes bool) {
	def, err := spec.Restore(fmt.Appendf(nil, `{"format":1,"root":"s","sagas":{"s":%s}}`, saga))
	must(t, err)
	for i := range 20 {
		input := fmt.Appendf(nil, `{"n":%d,"flag":%t,"list":%s}`, i%5-1, i/5%2 == 0, []string{"[]", "[1]"}[i/10])
		var state core.State
		_, err := core.Decide(def, &state, &core.Input{Kind: core.Start, SagaID: "id", Nonce: "nonce", Body: input}, 1)
		must(t, err)
		fails = fails || strings.Contains(state.Reason(), "has no field")
		completes = completes || state.Status == core.Completed
	}
	return fails, completes
}

func TestUnsetDataAgreesWithTheCore(t *testing.T) {
	sagas, faulty := uint64(400), uint64(0)
	if os.Getenv("SAGARUN_TEST_LONG") == "1" {
		sagas = 6000
	}
	for seed := range sagas {
		g := &generator{Rand: rand.New(rand.NewPCG(seed, 1))}
		var steps []any
		for range 7 {
			steps = append(steps, g.step(2))
		}
		saga, err := json.Marshal(map[string]any{
			"version": 1, "saga": "s", "steps": append([]any{json.RawMessage(`{"name":"never","when":false,"set":{"x":0,"y":0,"z":0}}`)}, steps...),
			"input": json.RawMessage(`{"properties":{"n":{"type":"integer"},"flag":{},"list":{}}}`),
		})
		must(t, err)
		findings := loadText(t, string(saga)).Findings()
		switch fails, completes := runAll(t, saga); {
		case !fails && completes && len(findings) > 0:
			t.Fatalf("seed %d: a false alarm: %s\n%s", seed, findings[0].Message, saga)
		case fails && !hasRule(findings, "unset-data"):
			t.Errorf("seed %d: a read that fails is missed\n%s", seed, saga)
		case fails:
			faulty++
		}
	}
	if faulty < sagas/10 || faulty > sagas*9/10 {
		t.Errorf("%d of %d sagas are faulty, so one kind is hardly tested", faulty, sagas)
	}
}

// long writes a saga in which every step has a condition, reads the last one's reply and is undone.
func long(steps int) string {
	var b strings.Builder
	b.WriteString("version: 1\nsaga: s\ninput: {properties: {n: {type: integer}}}\nparticipants: {shop: {channel: shop}}\nsteps:\n  - {name: s0, set: {k0: 0}}\n")
	for i := 1; i < steps; i++ {
		fmt.Fprintf(&b, `  - name: s%[1]d
    when: ${input.n > %[1]d}
    send: shop.Do
    with:
      id: ${data.k%[2]d}
    on_reply:
      Done:
        set:
          k%[1]d: ${reply.id}
          last: %[1]d
    compensate:
      send: shop.Undo
      with:
        id: ${data.k%[1]d}
`, i, i-1)
	}
	return b.String()
}

// Allocations stand in for time, which a busy machine would blur.
func TestCostIsLinear(t *testing.T) {
	cost := func(steps int) float64 {
		text := long(steps)
		return testing.AllocsPerRun(1, func() {
			if findings := loadText(t, text).Findings(); len(findings) > 0 {
				t.Fatal(render(findings[:1]))
			}
		})
	}
	if small, large := cost(100), cost(1000); large > 12*small {
		t.Errorf("100 steps take %.0f allocations, and 1,000 take %.0f", small, large)
	}
}

func BenchmarkValidate(b *testing.B) {
	for _, steps := range []int{100, 1000, 5000} {
		b.Run(fmt.Sprint(steps, "steps"), func(b *testing.B) {
			text := long(steps)
			for b.Loop() {
				if len(loadText(b, text).Names()) != 1 {
					b.Fatal("the saga has errors")
				}
			}
		})
	}
}
