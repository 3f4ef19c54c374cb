// Package stack runs FTGO's four services and sagarun as processes on this
// machine, for the demo and the tests.
package stack

import (
	"context"
	"crypto/rand"
	"errors"
	"io/fs"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"sync"

	"github.com/sagarun/sagarun/adapters/sqlite"
	"github.com/sagarun/sagarun/examples/ftgo/internal/host"
	"github.com/sagarun/sagarun/internal/rabbit"
)

// Services names the four services.
var Services = []string{"order", "consumer", "kitchen", "accounting"}

// Engine is the name of the sagarun process.
const Engine = "sagarun"

// Everything names the services and then the Engine.
var Everything = append(slices.Clone(Services), Engine)

// Stack is one copy of FTGO. Its queues and exchanges have a random prefix, so
// it can share a broker with anything else.
type Stack struct {
	Broker  string
	Dir     string // for databases, logs and the saga files
	FTGO    string // the path of the example's program
	Sagarun string // the path of sagarun
	// Apart gives each service a prefix of its own, so that no message reaches
	// it unless the caller carries it there.
	Apart bool

	prefix    string
	mu        sync.Mutex
	processes map[string]*process
	urls      map[string]string
}

// Prepare writes the saga files into Dir, with the stack's own names in them.
func (s *Stack) Prepare(checkout string) error {
	s.prefix = "ftgo-" + strings.ToLower(rand.Text()[:8]) + "."
	s.processes, s.urls = map[string]*process{}, map[string]string{}
	return WriteSpecs(checkout, filepath.Join(s.Dir, "sagas"), s.prefix)
}

// Prefix returns what goes before the queue and exchange names of a process.
func (s *Stack) Prefix(name string) string {
	if s.Apart && name != Engine {
		return s.prefix + name + "."
	}
	return s.prefix
}

// Command returns a sagarun command that works on this stack.
func (s *Stack) Command(args ...string) *exec.Cmd {
	cmd := exec.Command(s.Sagarun, args...)
	cmd.Dir = s.Dir
	cmd.Env = append(os.Environ(), "SAGARUN_BROKER="+s.Broker, "SAGARUN_SPECS=sagas", "SAGARUN_STORE=sagarun.db",
		"SAGARUN_SERVER=", "SAGARUN_TOKEN=", "SAGARUN_READ_TOKEN=")
	return cmd
}

// Start starts services, or the Engine, and returns once they are ready.
func (s *Stack) Start(ctx context.Context, names ...string) error {
	for _, name := range names {
		var err error
		// A port that was free a moment ago may have gone to a connection.
		for range 3 {
			if err = s.start(ctx, name); err == nil || ctx.Err() != nil {
				break
			}
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func (s *Stack) start(ctx context.Context, name string) error {
	ports, err := freePorts(1)
	if err != nil {
		return err
	}
	listen := "127.0.0.1:" + ports[0]
	cmd := s.Command("serve", "--listen", listen)
	if name != Engine {
		cmd.Path, cmd.Args = s.FTGO, []string{s.FTGO, name, "-listen", listen, "-prefix", s.Prefix(name)}
	}
	p, err := spawn(cmd, filepath.Join(s.Dir, name+".log"))
	if err != nil {
		return err
	}
	s.mu.Lock()
	s.processes[name], s.urls[name] = p, "http://"+listen
	s.mu.Unlock()
	if err = p.await(ctx, func() error { return s.Call(ctx, name, http.MethodGet, "/readyz", nil, nil) }); err != nil {
		p.kill()
	}
	return err
}

// URL returns where a process serves HTTP. It changes with every start.
func (s *Stack) URL(name string) string {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.urls[name]
}

// Kill ends a process as kill -9 does.
func (s *Stack) Kill(name string) {
	s.mu.Lock()
	p := s.processes[name]
	s.mu.Unlock()
	p.kill()
}

// Close stops every process and removes the stack's queues and exchanges.
func (s *Stack) Close() error {
	for _, p := range s.processes {
		p.stop()
	}
	conn, err := dial(context.Background(), s.Broker)
	if err != nil {
		return err
	}
	defer conn.Close()
	err = errors.Join(s.deleteEngineQueues(conn), conn.DeleteExchange(s.prefix+host.Exchange))
	for _, name := range Services {
		channel := s.Prefix(name) + name + "Service"
		err = errors.Join(err, conn.DeleteQueue(channel), conn.DeleteQueue(channel+".events"), conn.DeleteExchange(s.Prefix(name)+host.Exchange))
	}
	return err
}

func (s *Stack) deleteEngineQueues(conn *rabbit.Conn) error {
	db, err := sqlite.OpenExisting(context.Background(), filepath.Join(s.Dir, "sagarun.db"))
	if errors.Is(err, fs.ErrNotExist) {
		return nil // the engine never ran
	} else if err != nil {
		return err
	}
	return errors.Join(conn.DeleteStore(db.Identity().ID), db.Close())
}
