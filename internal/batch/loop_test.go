package batch_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/sagarun/sagarun/internal/core"
	"github.com/sagarun/sagarun/internal/wire"
)

const looping = `saga: s
steps:
  - name: each
    for_each: ${input}
    concurrency: 100
    steps:
      - {name: take, send: a.Take, timeout: 1m, with: {item: "${item}"}, compensate: {send: a.Return}}
    collect: {items: "${item}"}`

// loop runs a loop to its end, with one restart halfway.
func (r *rig) loop(id string, elements int) {
	r.Helper()
	r.start("s", id, "["+strings.Repeat("1,", elements-1)+"1]")
	answered := 0
	for len(r.out) > 0 {
		var replies []wire.Delivery
		for _, m := range r.out {
			replies = append(replies, replyTo(m, wire.Success))
		}
		if answered += len(replies); answered == elements/2 {
			r.restart()
		}
		r.out = nil
		r.deliver(replies...)
	}
	if r.is(core.Completed, id); answered != elements {
		r.Errorf("%d elements sent %d commands", elements, answered)
	}
}

func TestALoopWritesInProportionToItsLength(t *testing.T) {
	small, large := newRig(t, looping), newRig(t, looping)
	small.loop("id", 1000)
	large.loop("id", core.MaxElements)
	if large.written > 11*small.written {
		t.Errorf("1,000 elements wrote %d bytes, and 10,000 wrote %d", small.written, large.written)
	}
}

func BenchmarkLoop(b *testing.B) {
	for _, elements := range []int{1000, 10_000} {
		b.Run(fmt.Sprint(elements), func(b *testing.B) {
			r := newRig(b, looping)
			for i := 0; b.Loop(); i++ {
				r.loop(fmt.Sprint(i), elements)
			}
		})
	}
}
