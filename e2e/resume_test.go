package e2e

import (
	"net/http"
	"os"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/sagarun/sagarun/internal/testenv"
	"github.com/sagarun/sagarun/runtime"
)

func TestKilledAtEveryStep(t *testing.T) {
	onBothStores(t, func(s *shop) {
		running := s.start("o1")
		for i, commandType := range approval {
			// A second id for a command would be taken here for the next, and fail.
			c := s.expect(commandType)
			if i%2 == 0 {
				running.signal(syscall.SIGKILL)
				c.succeed()
			} else {
				c.succeed()
				running.signal(syscall.SIGKILL)
			}
			running = s.serve().process
		}
		s.reaches("o1", runtime.Completed)
		s.nothingMore()
		running.signal(syscall.SIGTERM).exits(0)
	})
}

func TestInterruptedStartResumesUnderTheNext(t *testing.T) {
	s := newShop(t)
	start := s.start("o1")
	first := s.expect(approval[0])
	equal(s, "the status", start.signal(syscall.SIGINT).exits(4).saga().Status, runtime.Running)
	first.succeed()
	again := s.start("o1")
	s.succeed(approval[1:]...)
	again.exits(0)
}

func TestWaitingReplyBeatsAnOverdueTimeout(t *testing.T) {
	s := newShop(t)
	s.edit("sagas/create-order.yaml", "  - name: verify-consumer\n", "  - name: verify-consumer\n    timeout: 3s\n    retry: {attempts: 1}\n")
	start := s.start("o1")
	first := s.expect(approval[0])
	start.signal(syscall.SIGTERM)
	first.succeed()
	time.Sleep(3 * time.Second) // the binary's clock is the real one
	s.serve()
	s.succeed(approval[1:]...)
	equal(s, "timeouts", happened(s.reaches("o1", runtime.Completed), "timed_out"), 0)
}

func TestSagaEndsOnItsOwnRevision(t *testing.T) {
	s := newShop(t)
	serving := s.serve()
	start := func(id string) { s.run(0, "start", "create-order", "--detach", "--id", id, "--input", order) }
	start("old")
	old := s.expect(approval[0])

	s.edit("sagas/create-order.yaml", "order.ApproveOrder", "order.ApproveOrderV2")
	serving.says("reloaded")
	start("new")
	fresh := s.expect(approval[0])

	serving.signal(syscall.SIGTERM).exits(0)
	must(s, os.Remove(s.path("sagas/create-order.yaml")))
	s.serve()
	old.succeed()
	s.succeed(approval[1:]...)
	fresh.succeed()
	s.succeed("CreateTicket", "Authorize", "ConfirmCreateTicket", "ApproveOrderV2")
	if s.reaches("old", runtime.Completed).Revision == s.reaches("new", runtime.Completed).Revision {
		t.Error("the two sagas have one revision")
	}
}

func TestServeKeepsTheLastGoodRevision(t *testing.T) {
	p := newSandbox(t)
	serving := p.serve("--broker", "sandbox")
	revision := func() string {
		return p.run(0, "start", "create-order", "--server", serving.url, "--input", order, "--json").saga().Revision
	}
	first := revision()
	p.edit("sagas/create-order.yaml", "pivot: true", "pivto: true")
	serving.says(`unknown key \"pivto\"`)
	serving.says("reloaded")
	equal(t, "the revision after a broken edit", revision(), first)

	p.edit("sagas/create-order.yaml", "pivto: true", "pivot: true\n    timeout: 5s")
	testenv.Eventually(t, "a new revision", func() bool { return revision() != first })
}

func TestQueueAppearsLater(t *testing.T) {
	s := newEmptyShop(t)
	s.open("orderService", "consumerService", "accountingService")
	s.edit("sagas/create-order.yaml", "  - name: create-ticket\n", "  - name: create-ticket\n    timeout: 3s\n    retry: {attempts: 1}\n")
	start := s.start("o1")
	s.succeed(approval[0])
	testenv.Eventually(t, "the timeout to pass", func() bool { return happened(s.show("o1"), "command_held") > 0 })
	contains(t, s.run(0, "show", "o1").out.String(), s.prefix+"kitchenService", "the message is kept")

	s.open("kitchenService")
	s.succeed(approval[1:]...)
	equal(t, "timeouts", happened(start.exits(0).saga(), "timed_out"), 0)
}

func TestManyStartsOfOneID(t *testing.T) {
	onBothStores(t, func(s *shop) {
		var starts []*process
		for range 12 {
			starts = append(starts, s.start("o1"))
		}
		s.succeed(approval...)
		fresh := 0
		for _, start := range starts {
			equal(s, "the id", start.exits(0).saga().ID, "o1")
			if strings.Contains(start.err.String(), "locked") {
				s.Errorf("a start saw a lock: %s", start.err.String())
			}
			fresh += strings.Count(start.err.String(), "started create-order")
		}
		equal(s, "the starts that made the saga", fresh, 1)
		equal(s, "sagas", len(s.list().Items), 1)
		s.nothingMore()
		contains(s, s.start("o1", "--set", "orderId=43").exits(2).err.String(), "conflict", "other input")
	})
}

func TestDetachAndServeWithTheBrokerAway(t *testing.T) {
	s := newShop(t)
	proxy := testenv.Proxy(t, s.broker)
	proxy.Cut()
	s.start("o1", "--detach", "--broker", proxy.URL).exits(0)
	serving := s.serve("--broker", proxy.URL)
	status := func(path string) int {
		response, err := http.Get(serving.url + path)
		must(t, err)
		defer response.Body.Close()
		return response.StatusCode
	}
	equal(t, "/healthz", status("/healthz"), http.StatusOK)
	equal(t, "/readyz", status("/readyz"), http.StatusServiceUnavailable)

	proxy.Restore()
	s.succeed(approval...)
	s.reaches("o1", runtime.Completed)
	equal(t, "/readyz", status("/readyz"), http.StatusOK)
}
