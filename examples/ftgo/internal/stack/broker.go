package stack

import (
	"context"
	"errors"
	"os"
	"os/exec"
	"path/filepath"

	"github.com/sagarun/sagarun/internal/rabbit"
)

// Ping returns nil if a broker answers at url. Its errors hold no password.
func Ping(ctx context.Context, url string) error {
	conn, err := dial(ctx, url)
	if err != nil {
		return err
	}
	return conn.Close()
}

func dial(ctx context.Context, url string) (*rabbit.Conn, error) {
	cluster, err := rabbit.Parse(url)
	if err != nil {
		return nil, err
	}
	return cluster.Dial(ctx, "ftgo demo")
}

// StartBroker starts a RabbitMQ of its own on loopback, from the installed
// server or else with Docker. Its files go in dir.
func StartBroker(ctx context.Context, dir string) (url string, stop func(), err error) {
	ports, err := freePorts(3)
	if err != nil {
		return "", nil, err
	}
	commands, err := brokerCommands(dir, ports[0], ports[1], ports[2])
	if err != nil {
		return "", nil, err
	}
	stop = func() {}
	var p *process
	for _, cmd := range commands {
		if p, err = spawn(cmd, filepath.Join(dir, "broker.log")); err != nil {
			stop()
			return "", nil, err
		}
		started, earlier := p, stop
		stop = func() { started.stop(); earlier() }
	}
	url = "amqp://guest:guest@127.0.0.1:" + ports[0] + "/"
	if err := p.await(ctx, func() error { return Ping(ctx, url) }); err != nil {
		stop()
		return "", nil, err
	}
	return url, stop, nil
}

func brokerCommands(dir, port, distPort, epmdPort string) ([]*exec.Cmd, error) {
	// Debian's wrapper on PATH insists on the system's user and directories.
	for _, server := range []string{"/usr/lib/rabbitmq/bin/rabbitmq-server", "rabbitmq-server"} {
		if _, err := exec.LookPath(server); err != nil {
			continue
		}
		in := func(name string) string { return filepath.Join(dir, name) }
		env := append(os.Environ(),
			"HOME="+dir, "ERL_EPMD_PORT="+epmdPort, "ERL_EPMD_ADDRESS=127.0.0.1",
			"ERL_FLAGS=-start_epmd false -kernel inet_dist_use_interface {127,0,0,1}",
			"RABBITMQ_NODENAME=ftgo@localhost", "RABBITMQ_DIST_PORT="+distPort,
			"RABBITMQ_NODE_IP_ADDRESS=127.0.0.1", "RABBITMQ_NODE_PORT="+port,
			"RABBITMQ_CONF_ENV_FILE="+in("env.conf"), "RABBITMQ_CONFIG_FILE="+in("rabbitmq.conf"),
			"RABBITMQ_ADVANCED_CONFIG_FILE="+in("advanced.config"), "RABBITMQ_ENABLED_PLUGINS_FILE="+in("plugins"),
			"RABBITMQ_MNESIA_BASE="+in("broker"), "RABBITMQ_LOG_BASE="+in("broker"), "RABBITMQ_LOGS=-",
			"RUNNING_UNDER_SYSTEMD=true", // the script becomes the server, so that signals reach it
		)
		node := exec.Command(server)
		node.Env = env
		if _, err := exec.LookPath("epmd"); err != nil {
			return []*exec.Cmd{node}, nil
		}
		// Left to itself, Erlang starts a name server that outlives the node.
		names := exec.Command("epmd")
		names.Env = env
		return []*exec.Cmd{names, node}, nil
	}
	if _, err := exec.LookPath("docker"); err == nil {
		return []*exec.Cmd{exec.Command("docker", "run", "--rm", "--publish", "127.0.0.1:"+port+":5672", "rabbitmq:4")}, nil
	}
	return nil, errors.New("no broker is running, and neither rabbitmq-server nor docker is installed: install one, or pass -broker")
}
