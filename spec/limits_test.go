//go:build linux && !race

package spec_test

import (
	"fmt"
	"os"
	"os/exec"
	"strings"
	"syscall"
	"testing"
	"testing/fstest"

	"github.com/sagarun/sagarun/spec"
)

const (
	sagaHead = "version: 1\nsaga: s\n"
	oneStep  = "steps: [{name: nap, sleep: 1s}]\n"
)

func repeat(n int, format string) string {
	var b strings.Builder
	for i := range n {
		fmt.Fprintf(&b, format, i, i+1)
	}
	return b.String()
}

func padded(size int) string {
	return sagaHead + oneStep + "#" + strings.Repeat("x", size-len(sagaHead+oneStep)-1)
}

func setting(v string) string { return sagaHead + "steps:\n  - name: a\n    set: {k: " + v + "}\n" }

func nested(levels int) string {
	return sagaHead + oneStep + "output: " + strings.Repeat("[", levels-1) + strings.Repeat("]", levels-1)
}

func steps(n int) string { return sagaHead + "steps:\n" + repeat(n, "  - {name: s%d, sleep: %ds}\n") }

func channel(n int) string {
	return sagaHead + oneStep + "participants: {p: {channel: " + strings.Repeat("q", n) + "}}"
}

func list(n int) string { return "[" + strings.Repeat("1,", n) + "]" }

func loop(n int) string {
	return sagaHead + "steps: [{name: a, for_each: " + list(n) + ", " + strings.TrimSpace(oneStep) + "}]"
}

// limitCases gives files and what their refusal must say; nothing, if they are within the limits.
var limitCases = []struct {
	name, want string
	text       func() string
}{
	{"4 MiB", "", func() string { return padded(4 << 20) }},
	{"a byte more", "limit of 4 MiB", func() string { return padded(4<<20 + 1) }},
	{"64 levels", "", func() string { return nested(64) }},
	{"65 levels", "limit of 64 levels", func() string { return nested(65) }},
	{"100,000 levels", "limit of 64 levels", func() string { return nested(100_000) }},
	{"5,000 steps", "", func() string { return steps(5000) }},
	{"5,001 steps", "limit of 5,000 steps", func() string { return steps(5001) }},
	{"199,000 nodes", "", func() string { return setting(list(199_000)) }},
	{"200,001 nodes", "limit of 200,000 nodes", func() string { return setting(list(200_001)) }},
	{"two million nodes", "limit of 200,000 nodes", func() string { return setting(list(2_000_000)) }},
	{"400 digits", "", func() string { return setting(strings.Repeat("9", 400)) }},
	{"401 digits", "limit of 400 characters", func() string { return setting(strings.Repeat("9", 401)) }},
	{"a vast exponent", "exponent of 400", func() string { return sagaHead + oneStep + "input: {multipleOf: 1e999999999, examples: [1]}" }},
	{"a name of 200 bytes", "", func() string { return channel(200) }},
	{"a name of 201 bytes", "is 200", func() string { return channel(201) }},
	{"10,000 elements", "", func() string { return loop(10_000) }},
	{"10,001 elements", "limit of 10,000", func() string { return loop(10_001) }},
	{"a long expression", "limit", func() string { return setting(`"${` + strings.Repeat("1+", 500_000) + `1}"`) }},
	{"a deep expression", "limit", func() string {
		return setting(`"${` + strings.Repeat("(", 9000) + "input" + strings.Repeat(")", 9000) + `}"`)
	}},
	{"an alias bomb", "limit of 200,000 nodes", func() string {
		return sagaHead + oneStep + "x-a: &a0 [1]\n" + repeat(50, "x-%[1]d: &a%[2]d [*a%[1]d, *a%[1]d, *a%[1]d]\n")
	}},
	{"a merge bomb", "limit of 200,000 nodes", func() string {
		return sagaHead + oneStep + "x-a: &a0 {k: 1}\n" + repeat(50, "x-%[1]d: &a%[2]d {<<: [*a%[1]d, *a%[1]d]}\n")
	}},
	{"a long string repeated by aliases", "MiB of text", func() string {
		return "x-a: &a " + strings.Repeat("x", 1<<20) + "\n" + setting("["+strings.Repeat("*a,", 10_000)+"]")
	}},
	{"an alias inside itself", "inside the value that it names", func() string { return setting("&a [*a]") }},
	{"a bomb of references", "limit", func() string {
		return sagaHead + oneStep + "input:\n  examples: [1]\n  $ref: '#/$defs/d0'\n  $defs:\n    d40: {type: string}\n" +
			repeat(40, "    d%[1]d: {allOf: [{$ref: '#/$defs/d%[2]d'}, {$ref: '#/$defs/d%[2]d'}]}\n")
	}},
	{"values that double", "", func() string {
		return sagaHead + "steps:\n  - {name: a, set: {k: '${input.k}'}}\n" +
			repeat(500, "  - {name: s%[1]d, when: '${data.k == input.n%[2]d || has(data.j)}', set: {j: [\"${data.k}\", \"${data.k}\"], k: '${data.k ? data.k : !data.k}'}}\n")
	}},
}

// The cases run in a process of their own, which the kernel refuses more than 512 MiB.
func TestLimitsUnderAMemoryCap(t *testing.T) {
	const marker = "SAGARUN_TEST_CAPPED"
	if os.Getenv(marker) == "" {
		child := exec.CommandContext(t.Context(), os.Args[0], "-test.run=^"+t.Name()+"$", "-test.v", "-test.timeout=5m")
		child.Env = append(os.Environ(), marker+"=1", "GOMEMLIMIT=256MiB", "GOMAXPROCS=2")
		out, err := child.CombinedOutput()
		if t.Logf("%.6000s", out); err != nil || strings.Count(string(out), "--- PASS") != len(limitCases)+1 {
			t.Fatal(err)
		}
		return
	}
	must(t, syscall.Setrlimit(syscall.RLIMIT_DATA, &syscall.Rlimit{Cur: 512 << 20, Max: 512 << 20}))
	for _, c := range limitCases {
		t.Run(c.name, func(t *testing.T) {
			catalog, err := spec.LoadFS(fstest.MapFS{"s.yaml": {Data: []byte(c.text())}})
			must(t, err)
			var said string
			for _, f := range catalog.Findings() {
				said += f.Message + "\n"
			}
			if runs := len(catalog.Names()) == 1; runs != (c.want == "") || !strings.Contains(said, c.want) {
				t.Errorf("got %.300q, want %q", said, c.want)
			}
		})
	}
}
