package main

import (
	"bytes"
	"encoding/json"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/sagarun/sagarun/examples/ftgo/internal/order"
	"github.com/sagarun/sagarun/examples/ftgo/internal/stack"
	"github.com/sagarun/sagarun/internal/testenv"
)

func TestTheDemoPrintsWhatTheREADMEShows(t *testing.T) {
	t.Parallel()
	demo := exec.Command(testenv.Binary(t, "examples/ftgo"), "-sagarun", testenv.Binary(t, "cmd/sagarun"), "-broker", testenv.Broker(t))
	scratch := t.TempDir()
	demo.Env = append(os.Environ(), "TMPDIR="+scratch)
	_, tour, _ := strings.Cut(output(t, demo, 0), "\n\n")
	readme, err := os.ReadFile("README.md")
	must(t, err)
	if !strings.HasSuffix(tour, "The four databases agree.\n") || !strings.Contains(string(readme), tour) {
		t.Errorf("the demo printed:\n%s", tour)
	}
	if left, _ := os.ReadDir(scratch); len(left) > 0 {
		t.Errorf("the demo left %v behind", left)
	}
}

func TestTheSpecsAreValidAndPassTheirTests(t *testing.T) {
	t.Parallel()
	ftgo, sagarun, dir := testenv.Binary(t, "examples/ftgo"), testenv.Binary(t, "cmd/sagarun"), filepath.Join(t.TempDir(), "specs")
	output(t, exec.Command(ftgo, "specs", dir), 0)
	output(t, exec.Command(sagarun, "validate", "--strict", "--specs", dir), 0)
	output(t, exec.Command(sagarun, "test", "--specs", dir), 0)
	wantText(t, output(t, exec.Command(ftgo, "specs", dir), 1), "exists already")
}

func TestAPendingOrderCanBeStartedByHand(t *testing.T) {
	t.Parallel()
	s := newStack(t, false)
	must(t, s.Start(t.Context(), stack.Services...))
	for _, c := range []struct {
		consumer int64
		exit     int
		state    string
	}{{7, 0, order.Approved}, {13, 1, order.Rejected}} {
		// The order as the service shows it is the saga's input.
		var pending json.RawMessage
		request := order.Request{OrderID: c.consumer, ConsumerID: c.consumer, RestaurantID: 3, LineItems: dal(2), Style: order.Manual}
		must(t, s.Call(t.Context(), "order", http.MethodPost, "/orders", request, &pending))
		output(t, s.Command("start", "create-order", "--input", string(pending)), c.exit)

		var o order.Order
		must(t, s.Call(t.Context(), "order", http.MethodPost, "/orders", request, &o))
		if o.State != c.state {
			t.Errorf("the order of consumer %d is %s, want %s", c.consumer, o.State, c.state)
		}
	}
}

func TestAChoreographyNamesTheSilentServiceAndRecovers(t *testing.T) {
	t.Parallel()
	s := newStack(t, false)
	file := filepath.Join(s.Dir, "sagas", "create-order-events.yaml")
	text, err := os.ReadFile(file)
	must(t, err)
	must(t, os.WriteFile(file, bytes.Replace(text, []byte("timeout: 1m"), []byte("timeout: 1s"), 1), 0o600))
	must(t, s.Start(t.Context(), stack.Everything...))
	s.Kill("accounting")
	request := order.Request{OrderID: 42, ConsumerID: 7, RestaurantID: 3, LineItems: dal(2), Style: order.Choreography}
	must(t, s.Call(t.Context(), "order", http.MethodPost, "/orders", request, nil))
	await := func(status, reason string) {
		testenv.Eventually(t, "the run is "+status, func() bool {
			all, err := s.Sagas(t.Context())
			return err == nil && len(all) == 1 && all[0].Status == status && strings.Contains(all[0].Reason, reason)
		})
	}

	await("stuck", "accounting owes")
	wantText(t, output(t, s.Command("list", "--status", "stuck"), 0), "create-order-events-42")
	wantText(t, output(t, s.Command("show", "create-order-events-42"), 0), "(?s)accounting owes CardAuthorized or CardDeclined.*TicketCreated")

	must(t, s.Start(t.Context(), "accounting"))
	await("completed", "")
	wantText(t, output(t, s.Command("show", "create-order-events-42"), 0), "OrderApproved")
}

func newStack(t *testing.T, apart bool) *stack.Stack {
	s := &stack.Stack{
		Broker: testenv.Broker(t), Dir: t.TempDir(), Apart: apart,
		FTGO: testenv.Binary(t, "examples/ftgo"), Sagarun: testenv.Binary(t, "cmd/sagarun"),
	}
	must(t, s.Prepare(testenv.Root(t)))
	t.Cleanup(func() {
		if err := s.Close(); err != nil {
			t.Error(err)
		}
		for _, name := range stack.Everything {
			if log, err := os.ReadFile(filepath.Join(s.Dir, name+".log")); err == nil && t.Failed() {
				t.Logf("the end of %s.log:\n%s", name, log[max(0, len(log)-3000):])
			}
		}
	})
	return s
}

// output runs a command, which must end with this exit code.
func output(t *testing.T, cmd *exec.Cmd, exit int) string {
	t.Helper()
	out, err := cmd.CombinedOutput()
	if cmd.ProcessState == nil || cmd.ProcessState.ExitCode() != exit {
		t.Fatalf("%v: got %v, want exit code %d\n%s", cmd.Args[1:min(3, len(cmd.Args))], err, exit, out)
	}
	return string(out)
}

func wantText(t *testing.T, got, pattern string) {
	t.Helper()
	if !regexp.MustCompile(pattern).MatchString(got) {
		t.Errorf("want %q in:\n%s", pattern, got)
	}
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}
