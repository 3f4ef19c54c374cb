package expr_test

import (
	"strings"
	"testing"

	"github.com/sagarun/sagarun/internal/expr"
	"github.com/sagarun/sagarun/internal/value"
)

const order = `{"id": 3544790567247868102, "huge": 123456789012345678901234567890, "total": 100.00,
	"fine": 0.1234567890123456789, "price": 10.5, "count": 10, "text": "18.50", "none": null, "zero": -0, "exp": 1E+2,
	"evil": "${1 + 1}", "이름": "값", "tags": {"b": 2.0, "a": 1.0, "c": 3.0},
	"items": [{"sku": "x", "price": 1.10, "n": 2}, {"sku": "y", "price": 2.20, "n": 0}]}`

var scope = []string{"input", "data", "saga"}

func decode(t testing.TB, text string) any {
	t.Helper()
	v, err := value.Decode([]byte(text))
	if err != nil {
		t.Fatal(err)
	}
	return v
}

func compile(t testing.TB, v any) *expr.Template {
	t.Helper()
	template, findings := expr.Compile(v, scope, nil)
	if len(findings) > 0 {
		t.Fatalf("%v: %+v", v, findings)
	}
	return template
}

func variables(t testing.TB) expr.Map {
	return expr.Map{"input": decode(t, order), "data": map[string]any{}}
}

// expect takes lines of the form "template => JSON".
func expect(t *testing.T, table string) {
	t.Helper()
	for line := range strings.Lines(strings.TrimSpace(table)) {
		template, want, _ := strings.Cut(strings.TrimSpace(line), " => ")
		compiled, findings := expr.Compile(template, scope, nil)
		got, err := compiled.Eval(variables(t))
		if text := string(value.Encode(got)); err != nil || text != want {
			t.Errorf("%s = %s, %v %v; want %s", template, text, err, findings, want)
		}
	}
}

func TestTextAndBraces(t *testing.T) {
	expect(t, `
		plain $5 {x} => "plain $5 {x}"
		$${input.id} => "${input.id}"
		a$${b}${input.count}$ => "a${b}10$"
		${input.count}${input.count} => "1010"
		${ input.count } => 10
		${"}"} => "}"
		${'a\'}'} => "a'}"
		${r'\'}! => "\\!"
		${"""a"}"""} => "a\"}"
		${{"a": {"b": 1}}} => {"a":{"b":1}}
		${"http://x/1.50"} => "http://x/1.50"
		${input.evil} => "${1 + 1}"
		<${input.evil + ""}> => "<${1 + 1}>"
		${input["이름"]} => "값"
		${input.none} ${input.tags} => "null {\"a\":1.0,\"b\":2.0,\"c\":3.0}"`)
}

func TestNumbersKeepTheirDigits(t *testing.T) {
	for field, digits := range map[string]string{
		"id": "3544790567247868102", "huge": "123456789012345678901234567890", "total": "100.00",
		"fine": "0.1234567890123456789", "exp": "1E+2", "zero": "-0",
	} {
		table := `
			${X} => N
			${true ? X : 0} => N
			${data.?missing.orValue(X)} => N
			${optional.of(X).value()} => N
			${[X] + [X]} => [N,N]
			${{"k": X}} => {"k":N}
			${[X].filter(n, n == n).map(n, n)} => [N]
			${[X, X].distinct().sort().reverse().slice(0, 1)} => [N]
			${{"k": X}.transformMap(k, v, v)} => {"k":N}
			${cel.bind(n, X, n)} => N
			${math.greatest(X, -1)} => N
			${decimal(X)} => N
			${decimal(string(X))} => N
			n=${X} => "n=N"
			${[X].join()} => "N"`
		expect(t, strings.NewReplacer("X", "input."+field, "N", digits).Replace(table))
		if field != "zero" {
			expect(t, strings.NewReplacer("X", digits, "N", digits).Replace(table))
		}
	}
}

func TestArithmeticIsExact(t *testing.T) {
	expect(t, `
		${input.count * 2} => 20
		${input.price * 2} => 21.0
		${0.1 + 0.2} => 0.3
		${-100.00} => -100.00
		${.5} => 0.5
		${0x1F + 1u} => 32
		${-9223372036854775808} => -9223372036854775808
		${9223372036854775807 + 1} => 9223372036854775808
		${input.id * 10} => 35447905672478681020
		${input.total - 100} => 0.00
		${decimal(input.text) * 3} => 55.50
		${string(decimal("+007.50") + 1)} => "8.50"
		${7 / 2} => 3.5
		${int(7 / 2)} => 3
		${input.items[2 / 2].sku} => "y"
		${10.00 / 4} => 2.50
		${100 / 0.5} => 200
		${0 / 5} => 0
		${1 / 1024} => 0.0009765625
		${2 / 3} => 0.6666666666666666666666666666666667
		${-7 % 2} => -1
		${input.price % 4} => 2.5
		${round(2.675, 2)} => 2.68
		${input.count.round(2)} => 10.00
		${round(-0.001, 2)} => 0.00
		${round(0.005, 2)} => 0.01
		${round(9.999, 2)} => 10.00
		${roundHalfEven(2.665, 2)} => 2.66
		${[math.ceil(0.001), math.floor(-0.001), math.ceil(-0.5), math.round(-2.5), math.trunc(-2.5)]} => [1,-1,0,-3,-2]
		${[math.abs(-1.50), math.sign(-1.5), math.sqrt(2.25), math.least([2, 1.50, 3])]} => [1.50,-1,1.5,1.50]
		${double("18.50")} => 18.5
		${int("42")} => 42`)
}

func TestComparison(t *testing.T) {
	expect(t, `
		${input.total == 100 && 100 == input.total && input.exp == 100} => true
		${input.id == 3544790567247868103 || input.id == 3544790567247868102.1} => false
		${input.price > 10 && 10 < input.price && size(input.items) >= 1.5} => true
		${decimal(input.text) > decimal("9")} => true
		${100 in [input.total] && [1, {"a": 2}] == [1.0, {"a": 2.00}]} => true
		${input.tags == {"a": 1, "b": 2, "c": 3}} => true
		${input.text == 18.50 || input.none == 0 || input.tags == null} => false
		${input.none == null && "a" < "b" && "a" in input.tags} => true
		${type(input.price) == double && type(input.count) == int && type(input.tags) == map} => true`)
}

func TestLibrary(t *testing.T) {
	expect(t, `
		${input.tags.map(k, k)} => ["a","b","c"]
		${{"z": 1, "y": 2, "x": 3, "w": 4}.transformList(k, v, v)} => [4,3,2,1]
		${input.tags.transformMap(k, v, v * 2).filter(k, true)} => ["a","b","c"]
		${input.items.transformMapEntry(i, v, {v.sku: v.price})} => {"x":1.10,"y":2.20}
		${input.items.filter(i, i.n > 0).map(i, i.price * i.n)} => [2.20]
		${input.items.sortBy(i, -i.price).map(i, i.sku).join("+")} => "y+x"
		${input.items.exists(data, data.n == 0) && input.items.all(i, has(i.sku))} => true
		${[3, 1.5, 2].sort()} => [1.5,2,3]
		${[[1], [2.0]].flatten() + lists.range(2)} => [1,2.0,0,1]
		${[has(data.x), "x" in data, has(input.none), data.?x.hasValue()]} => [false,false,true,false]
		${data.?x} => null
		${data.?x.y.orValue(1)} => 1
		${{?"a": data.?x, ?"b": input.?count}} => {"b":10}
		${input.items[?5].or(input.items.first()).optMap(i, i.sku)} => "x"
		${data.x > 0 && has(data.x)} => false
		${" A,b ".trim().lowerAscii().replace("a", "c").split(",")} => ["c","b"]
		${"abc".matches("^a") && "abc".startsWith("a") && size("값") == 1} => true
		${timestamp("2026-01-02T03:04:05Z") + duration("1h")} => "2026-01-02T04:04:05Z"
		${timestamp("2026-01-02T03:04:05+09:00").getHours()} => 18
		${b"hi"} => "aGk="`)
}
