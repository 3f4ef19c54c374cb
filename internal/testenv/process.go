package testenv

import (
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"sync"
	"syscall"
)

var errNotInstalled = errors.New("not installed")

// watchdogs keeps their pipes from the garbage collector, which would close them.
var watchdogs sync.Map

// atExit runs a shell command when this process ends, however it ends: a test
// that times out or is interrupted runs no cleanups.
func atExit(script string, args ...string) (cancel func(), err error) {
	cmd := exec.Command("sh", append([]string{"-c", "read -r _ || { " + script + "; }", "sh"}, args...)...)
	cmd.SysProcAttr = &syscall.SysProcAttr{Setpgid: true}
	pipe, err := cmd.StdinPipe()
	if err != nil {
		return nil, err
	}
	if err := cmd.Start(); err != nil {
		return nil, err
	}
	watchdogs.Store(cmd, pipe)
	return func() {
		_, _ = io.WriteString(pipe, "\n")
		_ = cmd.Wait()
		watchdogs.Delete(cmd)
	}, nil
}

// tempDir makes a directory that lasts no longer than this process.
func tempDir(prefix string) (string, error) {
	dir, err := os.MkdirTemp("", "sagarun-"+prefix+"-")
	if err != nil {
		return "", err
	}
	// The pause lets the servers that write there die first.
	_, err = atExit(`sleep 1; rm -rf "$1"`, dir)
	return dir, err
}

// process is a server that we started, in a process group of its own.
type process struct {
	pid   int
	log   string
	ended chan struct{}
}

func spawn(cmd *exec.Cmd, log string) (*process, error) {
	out, err := os.OpenFile(log, os.O_CREATE|os.O_WRONLY|os.O_APPEND, 0o644)
	if err != nil {
		return nil, err
	}
	defer out.Close()
	cmd.Stdout, cmd.Stderr = out, out
	if cmd.SysProcAttr == nil {
		cmd.SysProcAttr = &syscall.SysProcAttr{}
	}
	cmd.SysProcAttr.Setpgid = true
	if err := cmd.Start(); err != nil {
		return nil, err
	}
	p := &process{pid: cmd.Process.Pid, log: log, ended: make(chan struct{})}
	cancel, err := atExit(`kill -9 "-$1"`, strconv.Itoa(p.pid))
	if err != nil {
		return nil, errors.Join(err, cmd.Process.Kill())
	}
	go func() {
		_ = cmd.Wait()
		cancel()
		close(p.ended)
	}()
	return p, nil
}

func (p *process) running() bool {
	if p == nil {
		return false
	}
	select {
	case <-p.ended:
		return false
	default:
		return true
	}
}

// end signals the process group and waits for its leader to go.
func (p *process) end(signal syscall.Signal) error {
	if !p.running() {
		return nil
	}
	_ = syscall.Kill(-p.pid, signal)
	if !poll(func() bool { return !p.running() }) {
		return fmt.Errorf("process %d outlived signal %q:\n%s", p.pid, signal, p.tail())
	}
	return nil
}

// await waits until the server passes the probe.
func (p *process) await(probe func() error) error {
	var err error
	poll(func() bool {
		err = probe()
		return err == nil || !p.running()
	})
	if err != nil {
		return fmt.Errorf("the server did not come up: %w\n%s", err, p.tail())
	}
	return nil
}

func (p *process) tail() []byte {
	text, _ := os.ReadFile(p.log)
	return text[max(0, len(text)-4000):]
}

var takenPorts sync.Map

// FreePort returns an unused loopback port. It lies below the ephemeral range,
// so no outgoing connection takes it while its server is being restarted.
func FreePort() int {
	for range 1000 {
		port := 10000 + rand.IntN(22000)
		if _, taken := takenPorts.LoadOrStore(port, true); taken {
			continue
		}
		if l, err := net.Listen("tcp", loopback(port)); err == nil {
			l.Close()
			return port
		}
	}
	panic("testenv: cannot listen on loopback")
}

func loopback(port int) string { return "127.0.0.1:" + strconv.Itoa(port) }

// find returns the first of the programs that exists. Each is a name on PATH
// or a pattern, of whose matches the last is taken to be the newest.
func find(programs ...string) (string, error) {
	for _, program := range programs {
		if matches, _ := filepath.Glob(program); filepath.IsAbs(program) && len(matches) > 0 {
			program = matches[len(matches)-1]
		}
		if path, err := exec.LookPath(program); err == nil {
			return path, nil
		}
	}
	return "", fmt.Errorf("%s is %w", filepath.Base(programs[0]), errNotInstalled)
}
