package testenv

import (
	"errors"
	"fmt"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"syscall"
	"testing"
)

// BrokerNode is a RabbitMQ node that belongs to one test. It keeps its address
// and its data when it is stopped and started again.
type BrokerNode struct {
	URL  string
	Addr string // host:port
	Node string // the Erlang node's name

	t       testing.TB
	scripts string
	dir     string
	env     []string
	server  *process
}

// PrivateBroker starts a RabbitMQ that the test may stop, kill and reconfigure.
// Each setting is a line for its rabbitmq.conf.
func PrivateBroker(t testing.TB, settings ...string) *BrokerNode {
	t.Helper()
	return PrivateCluster(t, 1, settings...)[0]
}

// PrivateCluster starts a cluster of RabbitMQ nodes.
func PrivateCluster(t testing.TB, size int, settings ...string) []*BrokerNode {
	t.Helper()
	nodes, remove, err := startCluster(size, settings)
	need(t, "a private RabbitMQ", err)
	t.Cleanup(remove)
	for _, node := range nodes {
		node.t = t
	}
	return nodes
}

// Stop shuts the node down in good order.
func (b *BrokerNode) Stop() {
	b.t.Helper()
	must(b.t, b.server.end(syscall.SIGTERM))
}

// Kill ends the node as kill -9 does.
func (b *BrokerNode) Kill() {
	b.t.Helper()
	must(b.t, b.server.end(syscall.SIGKILL))
}

// Start starts the node again, and returns once it takes connections.
func (b *BrokerNode) Start() {
	b.t.Helper()
	must(b.t, b.start())
}

// Ctl runs rabbitmqctl on the node and returns what it printed.
func (b *BrokerNode) Ctl(args ...string) string {
	b.t.Helper()
	out, err := b.command("rabbitmqctl", append([]string{"-q", "-n", b.Node}, args...)...).CombinedOutput()
	if err != nil {
		b.t.Fatalf("rabbitmqctl %v: %v\n%s", args, err, out)
	}
	return string(out)
}

func (b *BrokerNode) command(script string, args ...string) *exec.Cmd {
	cmd := exec.Command(filepath.Join(b.scripts, script), args...)
	cmd.Dir, cmd.Env = b.dir, b.env
	return cmd
}

func (b *BrokerNode) start() (err error) {
	if b.server.running() {
		return errors.New("the broker is running already")
	}
	if b.server, err = spawn(b.command("rabbitmq-server"), filepath.Join(b.dir, "output")); err != nil {
		return err
	}
	return b.server.await(func() error { return pingBroker(b.URL) })
}

func findBroker() (string, error) {
	// Debian's wrapper on PATH insists on the system's user and directories.
	return find("/usr/lib/rabbitmq/bin/rabbitmq-server", "rabbitmq-server")
}

func startCluster(size int, settings []string) (nodes []*BrokerNode, remove func(), err error) {
	server, err := findBroker()
	if err != nil {
		return nil, nil, err
	}
	home, err := tempDir("rabbitmq")
	if err != nil {
		return nil, nil, err
	}
	epmd, env, err := startEpmd(home)
	if err != nil {
		return nil, nil, err
	}
	remove = func() {
		for _, node := range nodes {
			_ = node.server.end(syscall.SIGKILL)
		}
		_ = epmd.end(syscall.SIGKILL)
		os.RemoveAll(home)
	}
	settings = slices.Clone(settings)
	for i := range size {
		name := unique("rabbit") + "@localhost"
		node := &BrokerNode{Node: name, scripts: filepath.Dir(server), dir: filepath.Join(home, strconv.Itoa(i))}
		nodes = append(nodes, node)
		if size > 1 { // each node joins those that started before it
			settings = append(settings, fmt.Sprintf("cluster_formation.classic_config.nodes.%d = %s", i+1, name))
		}
		if err = node.configure(env, settings); err == nil {
			err = node.start()
		}
		if err != nil {
			remove()
			return nil, nil, err
		}
	}
	return nodes, remove, nil
}

// startEpmd starts a name server for the nodes. Left to itself, Erlang would
// start one that outlives them.
func startEpmd(home string) (*process, []string, error) {
	program, err := find("epmd")
	if err != nil {
		return nil, nil, err
	}
	if err := os.WriteFile(filepath.Join(home, ".erlang.cookie"), []byte(unique("cookie")), 0o400); err != nil {
		return nil, nil, err
	}
	port := FreePort()
	env := []string{
		"PATH=" + os.Getenv("PATH"), "HOME=" + home, "LANG=C.UTF-8",
		"ERL_EPMD_PORT=" + strconv.Itoa(port), "ERL_EPMD_ADDRESS=127.0.0.1",
		"ERL_FLAGS=+S 2:2 +sbwt none +sbwtdcpu none +sbwtdio none -kernel inet_dist_use_interface {127,0,0,1}",
	}
	cmd := exec.Command(program)
	cmd.Env = env
	epmd, err := spawn(cmd, filepath.Join(home, "epmd.log"))
	if err != nil {
		return nil, nil, err
	}
	return epmd, env, epmd.await(func() error {
		conn, err := net.Dial("tcp", loopback(port))
		if err != nil {
			return err
		}
		return conn.Close()
	})
}

func (b *BrokerNode) configure(env, settings []string) error {
	b.Addr = loopback(FreePort())
	b.URL = "amqp://guest:guest@" + b.Addr + "/"
	in := func(name string) string { return filepath.Join(b.dir, name) }
	b.env = append(slices.Clone(env),
		"RABBITMQ_NODENAME="+b.Node,
		"RABBITMQ_DIST_PORT="+strconv.Itoa(FreePort()),
		"RABBITMQ_CONF_ENV_FILE="+in("env.conf"),
		"RABBITMQ_CONFIG_FILE="+in("rabbitmq.conf"),
		"RABBITMQ_ADVANCED_CONFIG_FILE="+in("advanced.config"),
		"RABBITMQ_ENABLED_PLUGINS_FILE="+in("plugins"),
		"RABBITMQ_MNESIA_BASE="+in("data"),
		"RABBITMQ_LOG_BASE="+in("log"),
		"RABBITMQ_LOGS=-",
		"RABBITMQ_SCHEDULER_BIND_TYPE=u",
		// The script then becomes the server, so that signals reach it.
		"RUNNING_UNDER_SYSTEMD=true",
	)
	conf := "listeners.tcp.local = " + b.Addr + "\n" + strings.Join(settings, "\n") + "\n"
	return errors.Join(
		os.Mkdir(b.dir, 0o700),
		os.WriteFile(in("env.conf"), nil, 0o600),
		os.WriteFile(in("plugins"), []byte("[].\n"), 0o600),
		os.WriteFile(in("rabbitmq.conf"), []byte(conf), 0o600),
	)
}
