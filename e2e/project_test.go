package e2e

import (
	"bytes"
	"context"
	"encoding/json"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"sync"
	"syscall"
	"testing"

	"github.com/sagarun/sagarun/internal/testenv"
	"github.com/sagarun/sagarun/runtime"
)

// project is a directory in which a user runs sagarun.
type project struct {
	testing.TB
	dir string
	env []string
}

func newProject(t testing.TB) *project {
	if test, ok := t.(*testing.T); ok {
		test.Parallel()
	}
	p := &project{TB: t, dir: t.TempDir()}
	for _, variable := range os.Environ() {
		if !strings.HasPrefix(variable, "SAGARUN_") && !strings.HasPrefix(variable, "OTEL_") {
			p.env = append(p.env, variable)
		}
	}
	return p
}

// newSandbox is a project with create-order and the sandbox, as the repository has them.
func newSandbox(t *testing.T) *project {
	p := newProject(t)
	p.write("sagarun.yaml", shipped(t, "sagarun.yaml"))
	p.write("sagas/create-order.yaml", shipped(t, "sagas/create-order.yaml"))
	return p
}

func shipped(t testing.TB, path string) string {
	t.Helper()
	text, err := os.ReadFile(filepath.Join(testenv.Root(t), path))
	must(t, err)
	return string(text)
}

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func equal[T comparable](t testing.TB, what string, got, want T) {
	t.Helper()
	if got != want {
		t.Fatalf("%s: got %v, want %v", what, got, want)
	}
}

func contains(t testing.TB, text string, parts ...string) {
	t.Helper()
	for _, part := range parts {
		if !strings.Contains(text, part) {
			t.Fatalf("%q is missing from:\n%s", part, text)
		}
	}
}

func (p *project) path(name string) string { return filepath.Join(p.dir, name) }

// write replaces a file in one step, as editors do.
func (p *project) write(name, text string) {
	p.Helper()
	must(p, os.MkdirAll(filepath.Dir(p.path(name)), 0o755))
	must(p, os.WriteFile(p.path(".saving"), []byte(text), 0o644))
	must(p, os.Rename(p.path(".saving"), p.path(name)))
}

func (p *project) edit(name, old, replacement string) {
	p.Helper()
	text, err := os.ReadFile(p.path(name))
	must(p, err)
	contains(p, string(text), old)
	p.write(name, strings.ReplaceAll(string(text), old, replacement))
}

func (p *project) stores() []string {
	found, _ := filepath.Glob(p.path("*.db*")) // the pattern is sound
	return found
}

type buffer struct {
	mu sync.Mutex
	b  bytes.Buffer
}

func (b *buffer) Write(p []byte) (int, error) {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.b.Write(p)
}

func (b *buffer) String() string {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.b.String()
}

type process struct {
	testing.TB
	cmd      *exec.Cmd
	out, err buffer
	ended    chan struct{}
}

func (p *project) spawn(args ...string) *process { return p.spawnWith("", args...) }

func (p *project) spawnWith(stdin string, args ...string) *process {
	p.Helper()
	binary := testenv.Binary(p, "cmd/sagarun")
	ctx, kill := context.WithTimeout(context.Background(), 2*testenv.Patience)
	r := &process{TB: p.TB, cmd: exec.CommandContext(ctx, binary, args...), ended: make(chan struct{})}
	r.cmd.Dir, r.cmd.Env = p.dir, slices.Clone(p.env)
	r.cmd.Stdin, r.cmd.Stdout, r.cmd.Stderr = strings.NewReader(stdin), &r.out, &r.err
	must(p, r.cmd.Start())
	go func() {
		_ = r.cmd.Wait() // the exit code tells
		close(r.ended)
	}()
	p.Cleanup(func() {
		kill()
		if <-r.ended; p.Failed() {
			p.Logf("sagarun %q\n%s%s", args, r.err.String(), r.out.String())
		}
	})
	return r
}

// exits waits for the process, which must end with this code.
func (r *process) exits(code int) *process {
	r.Helper()
	<-r.ended
	equal(r, "the exit code of "+strings.Join(r.cmd.Args[1:], " "), r.cmd.ProcessState.ExitCode(), code)
	return r
}

func (r *process) signal(s syscall.Signal) *process {
	r.Helper()
	must(r, r.cmd.Process.Signal(s))
	<-r.ended
	return r
}

func (r *process) says(text string) {
	r.Helper()
	testenv.Eventually(r, "the words "+text, func() bool { return strings.Contains(r.err.String(), text) })
}

func (r *process) saga() *runtime.Saga { return decode[*runtime.Saga](r) }

func decode[T any](r *process) (v T) {
	r.Helper()
	must(r, json.Unmarshal([]byte(r.out.String()), &v))
	return v
}

func (p *project) run(code int, args ...string) *process {
	p.Helper()
	return p.spawn(args...).exits(code)
}

// refuses runs a command that must fail with these words, and print no result.
func (p *project) refuses(code int, args []string, words ...string) {
	p.Helper()
	r := p.run(code, args...)
	contains(p, r.err.String(), words...)
	equal(p, "stdout", r.out.String(), "")
}

func (p *project) show(id string) *runtime.Saga {
	p.Helper()
	return p.run(0, "show", id, "--json").saga()
}

func (p *project) list(args ...string) runtime.Page[runtime.Summary] {
	p.Helper()
	return decode[runtime.Page[runtime.Summary]](p.run(0, append([]string{"list", "--json"}, args...)...))
}

func (p *project) reaches(id string, status runtime.Status) (saga *runtime.Saga) {
	p.Helper()
	testenv.Eventually(p, id+" to be "+string(status), func() bool {
		saga = p.show(id)
		return saga.Status == status
	})
	return saga
}

type server struct {
	*process
	url string
}

func (p *project) serve(args ...string) server {
	p.Helper()
	r := p.spawn(append([]string{"serve", "--listen", "127.0.0.1:0"}, args...)...)
	r.says("url=")
	return server{r, regexp.MustCompile(`url=(\S+)`).FindStringSubmatch(r.err.String())[1]}
}

func happened(saga *runtime.Saga, eventType string) (n int) {
	for _, e := range saga.History {
		if e.Type == eventType {
			n++
		}
	}
	return n
}

func compact(t testing.TB, text []byte) string {
	t.Helper()
	var b bytes.Buffer
	must(t, json.Compact(&b, text))
	return b.String()
}
