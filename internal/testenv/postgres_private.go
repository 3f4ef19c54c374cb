package testenv

import (
	"errors"
	"fmt"
	"os"
	"os/exec"
	"os/user"
	"path/filepath"
	"strconv"
	"syscall"
	"testing"
)

// PostgresServer is a PostgreSQL that belongs to one test. It keeps its
// address and its data when it is stopped and started again.
type PostgresServer struct {
	URL  string
	Addr string // host:port

	t      testing.TB
	bin    string
	dir    string
	args   []string
	owner  *syscall.Credential
	server *process
}

// PrivatePostgres starts a PostgreSQL that the test may stop and kill. Each
// setting has the form name=value.
func PrivatePostgres(t testing.TB, settings ...string) *PostgresServer {
	t.Helper()
	p, err := startPostgres(settings)
	need(t, "a private PostgreSQL", err)
	p.t = t
	t.Cleanup(p.remove)
	return p
}

// Stop ends all sessions and shuts the server down in good order.
func (p *PostgresServer) Stop() {
	p.t.Helper()
	must(p.t, p.server.end(syscall.SIGINT))
}

// Kill ends every process of the server at once, with no checkpoint, so that
// the next start is a crash recovery. SIGKILL would not do: the backends leave
// the process group and would live on.
func (p *PostgresServer) Kill() {
	p.t.Helper()
	must(p.t, p.server.end(syscall.SIGQUIT))
}

// Start starts the server again, and returns once it answers queries.
func (p *PostgresServer) Start() {
	p.t.Helper()
	must(p.t, p.start())
}

// Restart stops the server, if it runs, and starts it.
func (p *PostgresServer) Restart() {
	p.t.Helper()
	p.Stop()
	p.Start()
}

func (p *PostgresServer) remove() {
	_ = p.server.end(syscall.SIGQUIT)
	os.RemoveAll(p.dir)
}

func (p *PostgresServer) command(program string, args ...string) *exec.Cmd {
	cmd := exec.Command(filepath.Join(p.bin, program), append([]string{"-D", "data"}, args...)...)
	cmd.Dir, cmd.Env = p.dir, []string{"PATH=" + os.Getenv("PATH"), "LC_ALL=C"}
	cmd.SysProcAttr = &syscall.SysProcAttr{Credential: p.owner}
	return cmd
}

func (p *PostgresServer) start() (err error) {
	if p.server.running() {
		return errors.New("the database is running already")
	}
	if p.server, err = spawn(p.command("postgres", p.args...), filepath.Join(p.dir, "output")); err != nil {
		return err
	}
	return p.server.await(func() error { return pingPostgres(p.URL) })
}

func findPostgres() (string, error) { return find("initdb", "/usr/lib/postgresql/*/bin/initdb") }

func startPostgres(settings []string) (*PostgresServer, error) {
	initdb, err := findPostgres()
	if err != nil {
		return nil, err
	}
	port := FreePort()
	p := &PostgresServer{
		URL:  "postgres://postgres@" + loopback(port) + "/postgres?sslmode=disable",
		Addr: loopback(port),
		bin:  filepath.Dir(initdb),
		args: []string{"-h", "127.0.0.1", "-p", strconv.Itoa(port), "-k", ""},
	}
	for _, setting := range settings {
		p.args = append(p.args, "-c", setting)
	}
	if p.dir, err = tempDir("postgres"); err != nil {
		return nil, err
	}
	if os.Geteuid() == 0 { // PostgreSQL refuses to run as root
		if p.owner, err = giveToNobody(p.dir); err != nil {
			return nil, err
		}
	}
	if out, err := p.command("initdb", "-U", "postgres", "-A", "trust", "-E", "UTF8", "--no-sync").CombinedOutput(); err != nil {
		return nil, fmt.Errorf("initdb: %w\n%s", err, out)
	}
	if err := p.start(); err != nil {
		p.remove()
		return nil, err
	}
	return p, nil
}

func giveToNobody(dir string) (*syscall.Credential, error) {
	nobody, err := user.Lookup("nobody")
	if err != nil {
		return nil, err
	}
	uid, uidErr := strconv.Atoi(nobody.Uid)
	gid, gidErr := strconv.Atoi(nobody.Gid)
	if err := errors.Join(uidErr, gidErr); err != nil {
		return nil, err
	}
	return &syscall.Credential{Uid: uint32(uid), Gid: uint32(gid)}, os.Chown(dir, uid, gid)
}
