package e2e

import (
	"encoding/binary"
	"fmt"
	"strconv"
	"strings"
	"syscall"
	"testing"
	"unicode/utf16"

	"github.com/sagarun/sagarun/internal/batchfile"
	"github.com/sagarun/sagarun/internal/testenv"
	"github.com/sagarun/sagarun/runtime"
)

type batchReport struct {
	batchfile.Tally
	Items []batchfile.Outcome
}

func orders(ids ...int) (lines string) {
	for _, id := range ids {
		lines += strings.Replace(order, "42", strconv.Itoa(id), 1) + "\n"
	}
	return lines
}

func (p *project) batch(code int, text string, args ...string) (batchReport, string) {
	p.Helper()
	p.write("my orders #1.jsonl", text)
	r := p.run(code, append([]string{"start", "create-order", "--json", "--batch", "my orders #1.jsonl"}, args...)...)
	return decode[batchReport](r), r.err.String()
}

func TestABatchNamesItsBadLinesAndIsSafeToRunAgain(t *testing.T) {
	t.Parallel()
	for _, way := range []string{"store", "server"} {
		t.Run(way, func(t *testing.T) {
			p := newSandbox(t)
			if way == "server" {
				p.env = append(p.env, "SAGARUN_SERVER="+p.serve("--broker", "sandbox").url)
			}
			long := `"` + strings.Repeat("x", 4<<20) + `"`
			got, said := p.batch(2, orders(1)+"\n{\"orderId\": 2}\n{oops}\n"+long+"\n"+orders(5, 5))
			equal(t, "the first run", got.Tally, batchfile.Tally{Lines: 6, Started: 3, Refused: 3, Completed: 3})
			contains(t, said, "#1.jsonl:3: the input does not fit", ":4: the line is not usable JSON: column 2", ":5: the line is longer than the limit")
			// Later releases must derive this same id.
			equal(t, "the first line", got.Items[0], batchfile.Outcome{Line: 1, ID: "create-order-26ed69510ff71d2ad76ee969", New: true, Status: runtime.Completed})

			got, _ = p.batch(0, orders(5, 2, 1, 3, 5))
			equal(t, "the mended run", got.Tally, batchfile.Tally{Lines: 5, Started: 2, Existing: 3, Completed: 5})
			equal(t, "sagas", len(p.list().Items), 5)

			other := strings.Replace(orders(8), "18.50", "19.00", 1)
			got, said = p.batch(2, orders(8, 8)+other, "--id", "o${input.orderId}", "--detach")
			equal(t, "with ids", got.Tally, batchfile.Tally{Lines: 3, Started: 1, Existing: 1, Refused: 1, Unfinished: 2})
			contains(t, said, `:3: conflict: saga "o8"`)
		})
	}
}

func TestABatchAsPeopleSaveIt(t *testing.T) {
	p := newSandbox(t)
	clean := strings.ReplaceAll(orders(1, 2), "[]", `["김치 café"]`)
	p.batch(0, clean)
	wide, err := binary.Append(nil, binary.LittleEndian, utf16.Encode([]rune("\ufeff"+clean)))
	must(t, err)
	for _, text := range []string{string(wide), "\ufeff" + clean, strings.ReplaceAll(clean, "\n", " \r\n\r\n"), strings.TrimSpace(clean)} {
		got, _ := p.batch(0, text)
		equal(t, "the same sagas", got.Tally, batchfile.Tally{Lines: 2, Existing: 2, Completed: 2})
	}
	contains(t, p.spawnWith(clean, "start", "create-order", "--batch", "-").exits(0).out.String(), "2 started before")

	for text, cause := range map[string]string{orders(3) + "\"caf\xe9\"\n": "line 2: byte 0xE9", "[\n" + orders(3) + "]\n": "jq -c"} {
		p.write("bad.jsonl", text)
		p.refuses(2, []string{"start", "create-order", "--batch", "bad.jsonl"}, "bad.jsonl", cause)
	}
	p.write("good.jsonl", orders(3))
	p.refuses(2, []string{"start", "create-order", "--batch", "good.jsonl", "--id", "order-"}, "single quotes")
	p.refuses(2, []string{"start", "create-order", "--batch", "none.jsonl"}, "there is no file")
	equal(t, "sagas", len(p.list().Items), 2)

	_, said := p.batch(1, orders(3), "--fail", "authorize-card", "--id", "o${input.orderId}")
	contains(t, said, ":1: o3 compensated")
}

func TestABatchKeepsFewInFlightAndGoesOnAfterAnInterrupt(t *testing.T) {
	s := newShop(t)
	s.write("orders.jsonl", orders(1, 2, 3))
	args := []string{"start", "create-order", "--batch", "orders.jsonl", "--in-flight", "1", "--id", "o${input.orderId}"}
	first := s.spawn(args...)
	s.succeed(approval...)
	second := s.expect(approval[0])
	contains(t, first.signal(syscall.SIGINT).exits(4).out.String(), "2 lines: 2 started", "1 completed, 1 not followed")
	equal(t, "the second saga", fmt.Sprint(second.Headers["saga-id"]), "o2")

	again := s.spawn(args...)
	second.succeed()
	s.succeed(approval[1:]...)
	s.succeed(approval...)
	contains(t, again.exits(0).out.String(), "3 lines: 1 started, 2 started before, 0 refused; 3 completed")
	s.nothingMore()
}

func TestABatchSaysWhatHoldsItUp(t *testing.T) {
	s := newEmptyShop(t)
	s.env = append(s.env, "SAGARUN_MAX_BACKLOG=1")
	args := []string{"start", "create-order", "--batch", "-", "--id", "o${input.orderId}"}
	first := s.spawnWith(orders(1), args...)
	first.says("o1 is waiting for")
	contains(t, first.err.String(), `consumerService" does not exist`)

	serving := s.serve()
	testenv.Eventually(t, "the server to see its backlog", func() bool {
		r := s.spawn("start", "create-order", "--detach", "--id", "o1", "--input", orders(1), "--server", serving.url)
		<-r.ended
		return strings.Contains(r.err.String(), "max_backlog")
	})
	second := s.spawnWith(orders(2), append(args, "--server", serving.url)...)
	second.says("max_backlog")
	s.open(services...)
	for range 2 * len(approval) {
		c := s.take("a command")
		for ; s.seen[c.MessageId]; c = s.take("a command") {
		}
		s.seen[c.MessageId] = true
		c.succeed()
	}
	first.exits(0)
	second.exits(0)
}
