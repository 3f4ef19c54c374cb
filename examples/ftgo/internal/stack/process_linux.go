package stack

import (
	"os/exec"
	"syscall"
)

// dieWithParent covers the endings that run no cleanup, such as kill -9. The
// child gets its own group so that Ctrl-C leaves the order of stopping to us.
func dieWithParent(cmd *exec.Cmd) {
	cmd.SysProcAttr = &syscall.SysProcAttr{Pdeathsig: syscall.SIGTERM, Setpgid: true}
}
