package faults

import (
	"bytes"
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"os/exec"
	"regexp"
	"slices"
	"sync"
	"sync/atomic"
	"syscall"
	"time"

	"github.com/sagarun/sagarun/internal/testenv"
)

// node is a sagarun serve, which keeps its address when it is started again.
type node struct {
	*run
	store, broker, address string

	cmd    *exec.Cmd
	exited chan struct{}
	alive  atomic.Bool
	log    logBuffer
}

type logBuffer struct {
	mu   sync.Mutex
	text []byte
}

func (b *logBuffer) Write(p []byte) (int, error) {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.text = append(b.text, p...)
	return len(p), nil
}

func (b *logBuffer) find(pattern string) [][][]byte {
	b.mu.Lock()
	defer b.mu.Unlock()
	return regexp.MustCompile(pattern).FindAllSubmatch(b.text, -1)
}

func (r *run) command(store string, args ...string) *exec.Cmd {
	cmd := exec.Command(testenv.Binary(r.t, "cmd/sagarun"), slices.Concat(args, []string{"--specs", ".", "--store", store})...)
	cmd.Dir, cmd.Env = r.specs, []string{}
	cmd.SysProcAttr = &syscall.SysProcAttr{Pdeathsig: syscall.SIGKILL}
	return cmd
}

// sagarun runs a command on the run's store, and returns what it printed.
func (r *run) sagarun(args ...string) []byte {
	r.t.Helper()
	var stderr bytes.Buffer
	cmd := r.command(r.store, args...)
	cmd.Stderr = &stderr
	out, err := cmd.Output()
	if err != nil {
		r.t.Fatalf("sagarun %v: %v\n%.2000s\n%.2000s", args, err, out, &stderr)
	}
	return out
}

// serve adds a node that reaches the store and the broker by these routes.
func (r *run) serve(store, broker string) *node {
	n := &node{run: r, store: store, broker: broker, address: fmt.Sprint("127.0.0.1:", testenv.FreePort())}
	r.nodes = append(r.nodes, n)
	n.start()
	return n
}

func (n *node) start() {
	n.cmd, n.exited = n.command(n.store, "serve", "--broker", n.broker, "--listen", n.address), make(chan struct{})
	n.cmd.Stderr = &n.log
	must(n.t, n.cmd.Start())
	n.alive.Store(true)
	go func() {
		defer close(n.exited)
		if err := n.cmd.Wait(); n.alive.Swap(false) {
			n.t.Errorf("sagarun ended by itself: %v", err)
		}
	}()
}

func (n *node) kill() {
	n.alive.Store(false)
	_ = n.cmd.Process.Kill() // it may have been killed before
	<-n.exited
}

// A request that times out is simply made again.
var client = &http.Client{Timeout: 5 * time.Second, Transport: &http.Transport{MaxIdleConnsPerHost: starters}}

// status is zero if there was no answer.
func status(response *http.Response, err error) int {
	if err != nil {
		return 0
	}
	defer response.Body.Close()
	_, _ = io.Copy(io.Discard, response.Body)
	return response.StatusCode
}

func (n *node) post(o order) int {
	body, _ := json.Marshal(map[string]any{"saga": "order", "id": o.ID, "input": o}) // it always encodes
	return status(client.Post("http://"+n.address+"/v1/sagas", "application/json", bytes.NewReader(body)))
}

func (n *node) awaitReadiness(want int) {
	n.t.Helper()
	testenv.Eventually(n.t, fmt.Sprint("/readyz to say ", want), func() bool {
		return status(client.Get("http://"+n.address+"/readyz")) == want
	})
}

func (n *node) awaitReady() { n.t.Helper(); n.awaitReadiness(http.StatusOK) }

// awaitTrouble shows that a fault has struck, and that the node has not hung.
func (n *node) awaitTrouble() { n.t.Helper(); n.awaitReadiness(http.StatusServiceUnavailable) }

func (n *node) storeID() string {
	for _, match := range n.log.find(`store_id=(\w+)`) {
		return string(match[1])
	}
	return ""
}

func (n *node) warnedOf(text string) bool {
	return len(n.log.find(`level=WARN.*`+regexp.QuoteMeta(text))) > 0
}

// complaints returns the last warnings and errors, and any lines that are not the log's.
func (n *node) complaints() []byte {
	lines := n.log.find(`(?m)^(?:.*level=(?:WARN|ERROR).*|[^t].*)\n`)
	var text []byte
	for _, line := range lines[max(0, len(lines)-30):] {
		text = append(text, line[0]...)
	}
	return text
}
