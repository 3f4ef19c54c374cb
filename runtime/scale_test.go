package runtime_test

import (
	"context"
	"fmt"
	"os"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/sagarun/sagarun/runtime"
)

// Each of these benchmarks comes in sizes ten times apart, whose times should be so too.

func zeros(n int) []byte { return []byte("[" + strings.Repeat("0,", n-1) + "0]") }

const head = "version: 1\nsaga: ping\nparticipants: {p: {channel: q}}\n"

func (r *rig) complete(starts ...runtime.Start) {
	ctx := context.Background()
	all, err := r.StartAll(ctx, starts)
	must(r, err)
	for _, s := range slices.Backward(all) {
		must(r, s.Err)
		status, err := r.Wait(ctx, s.ID)
		must(r, err)
		equal(r, "the status", status, runtime.Completed)
	}
}

func scale(b *testing.B, sizes []int, make func(n int) (saga string, starts []runtime.Start)) {
	for _, n := range sizes {
		b.Run(fmt.Sprint(n), func(b *testing.B) {
			saga, starts := make(n)
			r := newSandboxRig(b, runtime.Config{Specs: load(b, head+saga)})
			for b.Loop() {
				r.complete(starts...)
			}
		})
	}
}

func steps(n int, extra string) string {
	text := "steps:\n"
	for i := range n {
		text += fmt.Sprintf("  - {name: s%d, send: p.Ping, timeout: 1m, compensate: none%s}\n", i, extra)
	}
	return text
}

func BenchmarkSteps(b *testing.B) {
	scale(b, []int{40, 400, 4000}, func(n int) (string, []runtime.Start) { return steps(n, ""), []runtime.Start{{Saga: "ping"}} })
}

func BenchmarkPayload(b *testing.B) {
	scale(b, []int{10_000, 100_000, 1_000_000}, func(n int) (string, []runtime.Start) {
		return steps(5, `, with: "${input}"`), []runtime.Start{{Saga: "ping", Input: fmt.Appendf(nil, `{"items": %s}`, zeros(n/2))}}
	})
}

func BenchmarkHistory(b *testing.B) {
	scale(b, []int{100, 1000, 10_000}, func(n int) (string, []runtime.Start) {
		const loop = `steps: [{name: each, for_each: "${input}", steps: [{name: ping, send: p.Ping, compensate: none}]}]`
		return loop, []runtime.Start{{Saga: "ping", Input: zeros(n)}}
	})
}

func BenchmarkLockWaiters(b *testing.B) {
	scale(b, []int{100, 1000, 10_000}, func(n int) (string, []runtime.Start) {
		return "locks: [one]\n" + steps(1, ""), slices.Repeat([]runtime.Start{{Saga: "ping"}}, n)
	})
}

// BenchmarkRetention runs at full load for a minute, keeping ended sagas for five
// seconds, and reports the size of the store's files as it goes.
func BenchmarkRetention(b *testing.B) {
	r := newSandboxRig(b, runtime.Config{Specs: load(b, head+steps(5, "")), Retention: 5 * time.Second})
	var load sync.WaitGroup
	var ended atomic.Int64
	const length, samples = time.Minute, 4
	began := time.Now()
	for range 256 {
		load.Go(func() {
			for time.Since(began) < length {
				r.complete(runtime.Start{Saga: "ping"})
				ended.Add(1)
			}
		})
	}
	for range samples {
		time.Sleep(length / samples)
		for name, path := range map[string]string{"store": r.path, "wal": r.path + "-wal"} {
			info, err := os.Stat(path)
			must(b, err)
			b.ReportMetric(float64(info.Size())/1e6, fmt.Sprintf("%s-MB@%.0fs", name, time.Since(began).Seconds()))
		}
	}
	load.Wait()
	b.ReportMetric(float64(ended.Load()), "sagas")
}
