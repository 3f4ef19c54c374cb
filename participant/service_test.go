package participant

import (
	"bytes"
	"context"
	"io"
	"log/slog"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"sync"
	"testing"

	"github.com/sagarun/sagarun/internal/testenv"
)

func TestImportsNoEngineAndNoDriver(t *testing.T) {
	t.Parallel()
	out, err := exec.Command("go", "list", "-deps", ".").Output()
	must(t, err)
	if !bytes.Contains(out, []byte("amqp091-go")) {
		t.Fatalf("this is not the list of dependencies:\n%s", out)
	}
	allowed := regexp.MustCompile(`^github\.com/(sagarun/sagarun/(participant|internal/(rabbit|wire))$|rabbitmq/|go-logr/|cespare/xxhash)|^go\.opentelemetry\.io/`)
	for pkg := range strings.FieldsSeq(string(out)) {
		first, _, _ := strings.Cut(pkg, "/")
		if strings.Contains(first, ".") && !allowed.MatchString(pkg) || strings.Contains(pkg, "otel/sdk") {
			t.Errorf("participant imports %s", pkg)
		}
	}
}

// The example that the manual shows is built as a program, and run.
func TestTheMinimalParticipant(t *testing.T) {
	t.Parallel()
	source, err := os.ReadFile("example_minimal_test.go")
	must(t, err)
	program := strings.NewReplacer("package participant_test", "package main", "func Example()", "func main()").Replace(string(source))
	manual, err := os.ReadFile("../docs/participants.md")
	must(t, err)
	if lines := strings.Count(program, "\n"); lines > 30 || !strings.Contains(string(manual), program) {
		t.Errorf("the example has %d lines; it must have at most 30, and stand whole in the manual", lines)
	}

	r, dir := newRig(t, openDB(t, "sqlite")), t.TempDir()
	main := filepath.Join(dir, "main.go")
	must(t, os.WriteFile(main, []byte(strings.Replace(program, "seatService", r.config.Channel, 1)), 0o600))
	if out, err := exec.Command("go", "build", "-o", dir, main).CombinedOutput(); err != nil {
		t.Fatalf("%v\n%s", err, out)
	}
	seats := exec.Command(filepath.Join(dir, "main"))
	seats.Dir, seats.Env, seats.Stderr = dir, []string{"SAGARUN_BROKER=" + r.broker}, t.Output()
	must(t, seats.Start())
	defer func() { _, _ = seats.Process.Kill(), seats.Wait() }()
	testenv.Eventually(t, "it listens", func() bool { return r.queue().Consumers == 1 })

	seat := map[string]string{"seat": "12A"}
	r.ask(r.command("1", "Book", seat), success, "")
	r.ask(r.command("2", "Book", seat), failure, "SeatTaken")
	r.ask(r.command("1", "Book", seat), success, "")
}

func TestNewNamesWhatIsWrong(t *testing.T) {
	t.Parallel()
	db := openDB(t, "sqlite")
	for want, config := range map[string]Config{
		"Config.Channel is empty": {Broker: "amqp://localhost"},
		"Config.Broker is empty":  {Channel: "c"},
		"Config.Broker":           {Channel: "c", Broker: "amqp://me:hunter2@localhost:port"},
		"Config.EventQueue is":    {Channel: "c", EventQueue: "c", Broker: "amqp://localhost"},
		"255 bytes":               {Channel: strings.Repeat("c", 250), Broker: "amqp://localhost"},
		"negative":                {Channel: "c", Workers: -1, Broker: "amqp://localhost"},
	} {
		if _, err := New(t.Context(), db, config); err == nil || !strings.Contains(err.Error(), want) || strings.Contains(err.Error(), "hunter2") {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func TestInstancesStartTogetherAndRefuseNewerTables(t *testing.T) {
	onBoth(t, func(t *testing.T, r *rig) {
		var all sync.WaitGroup
		for range 6 {
			all.Go(func() {
				if _, err := New(t.Context(), r.db, r.config); err != nil {
					t.Error(err)
				}
			})
		}
		all.Wait()
		r.want("SELECT sum(version) FROM participant_schema", int64(len(migrations)))
		r.exec("UPDATE participant_schema SET version = 99")
		if _, err := New(t.Context(), r.db, r.config); err == nil || !strings.Contains(err.Error(), "version 99") {
			t.Errorf("got %v", err)
		}
	})
}

func TestMistakesInRegisteringPanic(t *testing.T) {
	t.Parallel()
	r := newRig(t, openDB(t, "sqlite"))
	s, running := r.service(), r.service()
	r.run(running)
	for want, mistake := range map[string]func(){
		"already has a handler": func() { Handle(s, "Post", post) },
		"1 to 255 bytes":        func() { Handle(s, "", post) },
		"is a pattern":          func() { Subscribe(s, "order.#", post) },
		"before Run":            func() { Subscribe(running, "Late", post) },
	} {
		func() {
			defer func() {
				if got, _ := recover().(string); !strings.Contains(got, want) {
					t.Errorf("got %q, want a panic with %q", got, want)
				}
			}()
			mistake()
		}()
	}
	if err := running.Run(context.Background()); err == nil {
		t.Error("a second Run was accepted")
	}
}

func TestADatabaseThatCanLoseCommitsDrawsAWarning(t *testing.T) {
	t.Parallel()
	for _, c := range []struct {
		driver, dsn string
		warnings    int
	}{
		{"sqlite", filepath.Join(t.TempDir(), "a.db"), 0},
		{"sqlite", filepath.Join(t.TempDir(), "b.db") + "?_pragma=synchronous(NORMAL)", 1},
		{"pgx", testenv.Postgres(t) + "&synchronous_commit=on", 0},
		{"pgx", testenv.Postgres(t) + "&synchronous_commit=off", 1},
	} {
		r := newRig(t, open(t, c.driver, c.dsn))
		log := r.captureLog()
		r.service()
		if got := log.count("power cut"); got != c.warnings {
			t.Errorf("%s drew %d warnings, want %d", c.dsn, got, c.warnings)
		}
	}
}

type capturedLog struct {
	mu   sync.Mutex
	text strings.Builder
}

func (r *rig) captureLog() *capturedLog {
	log := &capturedLog{}
	r.config.Logger = slog.New(slog.NewTextHandler(io.MultiWriter(log, r.Output()), nil))
	return log
}

func (l *capturedLog) Write(p []byte) (int, error) {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.text.Write(p)
}

func (l *capturedLog) count(phrase string) int {
	l.mu.Lock()
	defer l.mu.Unlock()
	return strings.Count(l.text.String(), phrase)
}
