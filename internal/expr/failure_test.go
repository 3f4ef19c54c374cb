package expr_test

import (
	"encoding/json"
	"fmt"
	"runtime"
	"slices"
	"strings"
	"testing"

	"github.com/sagarun/sagarun/internal/expr"
	"github.com/sagarun/sagarun/internal/value"
)

func TestFailuresSayWhatIsWrong(t *testing.T) {
	for template, want := range map[string]string{
		"${input.totl}":                    `input has no field "totl" (did you mean "total"?)`,
		"${input.totl + 1}":                `input has no field "totl"`,
		"${input.items[2]}":                "has no element 2: its size is 2",
		"${input.none.x}":                  `so it has no field "x"`,
		"${input.text > 5}":                "convert one with decimal(text)",
		"${input.?count + 1}":              "add .orValue(default)",
		"${input.count / 0}":               "division by zero",
		"${input.count % 0}":               "by zero",
		"${decimal('1,5')}":                `decimal("1,5")`,
		"${decimal('NaN')}":                `decimal("NaN")`,
		"${decimal('1e999999999')}":        "limit of 400",
		"${1e400 * 1e400}":                 "beyond the limit",
		"${round(1.5, 100000000)}":         "decimal places must be from 0 to 400",
		"${math.sqrt(-1)}":                 "no square root",
		"${input.count && true}":           "need true or false",
		"${input.?missing.value()}":        "use orValue",
		"${'a'.matches('(' + input.text)}": "missing closing )",
	} {
		if got, err := compile(t, template).Eval(variables(t)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s gives %v, %v; want %q", template, got, err, want)
		}
	}
}

// doubled applies step to its own result, which it knows as v, forty times.
func doubled(start, step string) string {
	return "${cel.bind(v, " + start + ", " + strings.Repeat("cel.bind(v, "+step+", ", 40) + "v" + strings.Repeat(")", 41) + "}"
}

func TestCostLimitComesBeforeTheMemoryIsTaken(t *testing.T) {
	const mostBytes = 1 << 30 // allocated in all, not at one time
	for _, template := range []string{
		"${lists.range(2000000000)}",
		"${lists.range(3000).all(a, lists.range(3000).all(b, a + b >= 0)) || true}",
		"${lists.range(9000).map(a, input).map(a, lists.range(9000).map(b, a))}",
		doubled("'ab'", "v + v"), doubled("[1]", "v + v"), doubled("[1]", "[v, v]"), doubled("'aa'", "v.replace('a', v)"),
		doubled("[1]", "[v, v].flatten()"), doubled("'ab'", "[v, v].join()"),
		strings.Replace(doubled("[1]", "[v, v]"), " v)))", " v == v)))", 1),
	} {
		var before, after runtime.MemStats
		runtime.ReadMemStats(&before)
		_, err := compile(t, template).Eval(variables(t))
		runtime.ReadMemStats(&after)
		if taken := after.TotalAlloc - before.TotalAlloc; err == nil || !strings.Contains(err.Error(), "cost limit") || taken > mostBytes {
			t.Errorf("%.70s took %d MiB, then %v", template, taken>>20, err)
		}
	}
}

func TestTheLongestLoopIsAffordable(t *testing.T) {
	items := make([]any, 10_000)
	for i := range items {
		items[i] = map[string]any{"price": "1.10", "n": json.Number(fmt.Sprint(i))}
	}
	template := compile(t, "${input.filter(i, i.n > 0).map(i, {'total': decimal(i.price) * i.n}).sortBy(i, -i.total)[0]}")
	if got, err := template.Eval(expr.Map{"input": items}); err != nil || value.Text(got) != `{"total":10998.90}` {
		t.Errorf("got %v, %v", got, err)
	}
}

func outcome(t testing.TB, template *expr.Template) string {
	v, err := template.Eval(variables(t))
	if err == nil {
		if err := value.Check(v); err != nil {
			t.Fatalf("%s gives what is not a JSON value: %v", template, err)
		}
	}
	return fmt.Sprint(value.Text(v), err)
}

var orderSensitive = []string{
	"${input.map(k, k)}", "${input.transformList(k, v, k).join()}", "${input.map(k, input[k] + 1)}", "${input.all(k, input[k].x)}",
	"${input.tags.transformMapEntry(k, v, {'same': v})}", "${{1: 'a', 2: 'b', true: 'c'}.map(k, k)}", "${{1: 'a', 2: 'b'}}", "${input.idd}",
	"${{'a': type(1), 'b': optional.none(), 'c': type('')}}",
}

func TestResultsAndErrorsNeverDependOnMapOrder(t *testing.T) {
	for _, text := range orderSensitive {
		first := outcome(t, compile(t, text))
		for range 30 {
			if again := outcome(t, compile(t, text)); again != first {
				t.Fatalf("%s gave %s, then %s", text, first, again)
			}
		}
	}
}

func TestDataReadsLeavesOutGuardedKeys(t *testing.T) {
	template := compile(t, []any{
		"${data.b + data['a']}", "${has(data.c) ? data.c : data.d}", "${data.?e.orValue(0)}",
		"${!('f' in data) || data.f > 0}", "${has(data.g) || data.g > 0}", "${input.items.map(data, data.sku)}",
	})
	if got := template.DataReads(); !slices.Equal(got, []string{"a", "b", "d", "g"}) {
		t.Errorf("got %v", got)
	}
}

func FuzzTemplate(f *testing.F) {
	for _, seed := range append(orderSensitive, "a $${b} ${input.total * 1.5e2} ${'}'}", "${round(decimal(input.text) / 3, 2)}", "${data.?x[?0].orValue(b'a')}", "${") {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		template, _ := expr.Compile(text, scope, nil)
		if first, again := outcome(t, template), outcome(t, template); first != again || strings.Contains(first, "internal error") {
			t.Fatalf("%q gave %s, then %s", text, first, again)
		}
	})
}
