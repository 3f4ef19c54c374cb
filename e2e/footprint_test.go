package e2e

import (
	"fmt"
	"net/http"
	"os"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/sagarun/sagarun/adapters/sqlite"
	"github.com/sagarun/sagarun/runtime"
	"github.com/sagarun/sagarun/spec"
)

// BenchmarkServe measures a real server, on RabbitMQ, whose store holds a million
// waiting sagas. It reads /proc, and so needs Linux.
func BenchmarkServe(b *testing.B) {
	s := newEmptyShop(b)
	s.open(services...)
	s.spec("sleeper.yaml", "{version: 1, saga: sleeper, steps: [{name: rest, sleep: 365d}]}")
	specs, err := spec.Load(s.path("sagas"))
	must(b, err)
	st, err := sqlite.Open(b.Context(), s.store)
	must(b, err)
	defer st.Close()
	other, err := runtime.New(runtime.Config{Store: st, Specs: specs})
	must(b, err)
	for range 100 {
		_, err := other.StartAll(b.Context(), slices.Repeat([]runtime.Start{{Saga: "sleeper", Input: []byte(order)}}, 10_000))
		must(b, err)
	}
	s.serve().signal(syscall.SIGTERM) // this builds the binary

	began := time.Now()
	serving := s.serve()
	for !ready(serving.url) {
		time.Sleep(time.Millisecond)
	}
	b.ReportMetric(float64(time.Since(began).Milliseconds()), "ms-to-ready")

	const idle = 20 * time.Second
	before := serving.cpuTime()
	time.Sleep(idle)
	b.ReportMetric(100*float64(serving.cpuTime()-before)/float64(idle), "%-of-a-core-idle")

	var slowest time.Duration
	for i := range 100 {
		time.Sleep(time.Duration(100+i) * time.Millisecond)
		_, err := other.Start(b.Context(), runtime.Start{Saga: "create-order", Input: []byte(order)})
		must(b, err)
		began := time.Now()
		first := s.expect(approval[0])
		slowest = max(slowest, time.Since(began))
		first.succeed()
		s.succeed(approval[1:]...)
	}
	b.ReportMetric(float64(slowest.Milliseconds()), "ms-to-pick-up-at-worst")

	const many = 20_000
	var batch strings.Builder
	for i := range many {
		fmt.Fprintln(&batch, strings.Replace(order, "42", strconv.Itoa(i), 1))
	}
	s.spawnWith(batch.String(), "start", "create-order", "--batch", "-", "--server", serving.url)
	for range many * len(approval) {
		s.take("a command").succeed()
	}
	peak, _ := strconv.Atoi(regexp.MustCompile(`VmHWM:\s*(\d+)`).FindStringSubmatch(serving.proc("status"))[1])
	b.ReportMetric(float64(peak)/1024, "MiB-resident-at-most")
}

func ready(url string) bool {
	response, err := http.Get(url + "/readyz")
	if err != nil {
		return false
	}
	defer response.Body.Close()
	return response.StatusCode == http.StatusOK
}

func (r *process) proc(file string) string {
	text, err := os.ReadFile(fmt.Sprintf("/proc/%d/%s", r.cmd.Process.Pid, file))
	must(r, err)
	return string(text)
}

// cpuTime adds up the threads' own clocks, which are finer than the process's.
func (r *process) cpuTime() (total time.Duration) {
	threads, err := os.ReadDir(fmt.Sprintf("/proc/%d/task", r.cmd.Process.Pid))
	must(r, err)
	for _, thread := range threads {
		var nanos time.Duration
		_, err := fmt.Sscan(r.proc("task/"+thread.Name()+"/schedstat"), &nanos)
		must(r, err)
		total += nanos
	}
	return total
}
