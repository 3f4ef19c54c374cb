package faults

import (
	"net/http"
	"testing"
	"time"

	"golang.org/x/sys/unix"

	"github.com/sagarun/sagarun/internal/testenv"
)

// limitFiles makes every write beyond this offset in a file fail.
func (n *node) limitFiles(size uint64) {
	must(n.t, unix.Prlimit(n.cmd.Process.Pid, unix.RLIMIT_FSIZE, &unix.Rlimit{Cur: size, Max: unix.RLIM_INFINITY}, nil))
}

func TestDiskFull(t *testing.T) {
	t.Parallel()
	r := newRun(t, setup{store: sqliteStore(t)})
	n := r.serve(r.store, r.broker)
	fill := func() { n.limitFiles(0) }
	suffer := func() {
		n.awaitTrouble()
		testenv.Eventually(t, "a start to be refused", func() bool {
			return n.post(order{ID: "refused"}) == http.StatusServiceUnavailable
		})
		time.Sleep(time.Second) // for any acknowledgement to go out
	}
	r.endure(sagasPerRun,
		fault{fill, func() {
			suffer()
			n.limitFiles(unix.RLIM_INFINITY)
			n.awaitReady()
		}},
		// What it had acknowledged and not stored would now be gone.
		fault{fill, func() {
			suffer()
			n.kill()
			n.start()
		}})
	r.pass()
}
