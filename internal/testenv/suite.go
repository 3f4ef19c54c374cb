package testenv

import (
	"errors"
	"fmt"
)

// Lack is a program that some tests need and this machine does not have.
type Lack struct {
	Package  string // Debian's name for it
	Untested string // what goes untested without it, even if a server is reachable
}

// Lacks lists what is not installed.
func Lacks() []Lack {
	var lacks []Lack
	for _, program := range []struct {
		find func() (string, error)
		Lack
	}{
		{findBroker, Lack{"rabbitmq-server", "stopping, killing and reconfiguring RabbitMQ"}},
		{findPostgres, Lack{"postgresql", "stopping and killing PostgreSQL"}},
		{findChromium, Lack{"chromium", "the dashboard in a browser"}},
		{findPython, Lack{"python3-pika", "the Python participants"}},
	} {
		if _, err := program.find(); err != nil {
			lacks = append(lacks, program.Lack)
		}
	}
	return lacks
}

// Share finds or starts the shared servers, which last as long as this process.
// It returns the variables that lead child processes to them, and the names of
// those that are neither reachable nor installed.
func Share() (env, absent []string, err error) {
	for _, server := range []struct {
		name, variable string
		url            func() (string, error)
	}{
		{"RabbitMQ", brokerVariable, sharedBroker},
		{"PostgreSQL", postgresVariable, sharedPostgres},
	} {
		switch url, err := server.url(); {
		case errors.Is(err, errNotInstalled):
			absent = append(absent, server.name)
		case err != nil:
			return nil, nil, fmt.Errorf("cannot use %s (%s may name another): %w", server.name, server.variable, err)
		default:
			env = append(env, server.variable+"="+url)
		}
	}
	return env, absent, nil
}
