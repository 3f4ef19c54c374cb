// Package rabbit is how this project talks to RabbitMQ: dialling a cluster,
// declaring and inspecting, publishing with pipelined confirms, and consuming
// with batched acknowledgements. It knows nothing of sagas.
//
// Nothing here reconnects. A Publisher or Consumer lives as long as its Conn,
// and the caller dials again. Every error that is due to the broker being away
// wraps wire.ErrOffline, and none holds a password.
package rabbit

import (
	"context"
	"errors"
	"fmt"
	"net/url"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"sync/atomic"
	"time"

	amqp "github.com/rabbitmq/amqp091-go"
)

// Cluster is one or more nodes that serve the same queues.
type Cluster struct {
	nodes []node
	first atomic.Int64 // the node to try first
}

// nextURL finds the commas between URLs, as against those in a password.
var nextURL = regexp.MustCompile(`,\s*(?i:amqps?)://`)

// Parse reads a comma-separated list of amqp:// and amqps:// URLs. It does no I/O.
func Parse(urls string) (*Cluster, error) {
	var list []string
	for at := nextURL.FindStringIndex(urls); at != nil; at = nextURL.FindStringIndex(urls) {
		list, urls = append(list, urls[:at[0]]), urls[at[0]+1:]
	}
	list = append(list, urls)

	c := &Cluster{}
	for i, text := range list {
		n, err := parseURL(strings.Trim(text, ", \t\r\n"))
		switch {
		case err != nil && len(list) > 1:
			return nil, fmt.Errorf("broker URL %d of %d %w", i+1, len(list), err)
		case err != nil:
			return nil, fmt.Errorf("the broker URL %w", err)
		}
		c.nodes = append(c.nodes, n)
	}
	return c, nil
}

var urlOptions = []string{
	"auth_mechanism", "cacertfile", "certfile", "channel_max",
	"connection_timeout", "heartbeat", "keyfile", "server_name_indication",
}

// parseURL words its own errors, because the libraries' quote the password.
func parseURL(text string) (node, error) {
	scheme, rest, _ := strings.Cut(text, "://")
	if scheme = strings.ToLower(scheme); scheme != "amqp" && scheme != "amqps" || rest == "" {
		return node{}, errors.New("must start with amqp:// or amqps:// and name a host, as in amqp://user:password@localhost:5672/")
	}
	u, err := url.Parse(text)
	// An @ past the host means that part of a password was taken for the host.
	end := strings.IndexAny(rest, "/?#")
	if err != nil || strings.Contains(text, " ") || end >= 0 && strings.Contains(rest[end:], "@") {
		return node{}, errors.New("cannot be read: the port must be a number, and any of @ / ? # % or a space " +
			"in a user, password, virtual host or file name must be percent-encoded (%40 for @, %2F for /)")
	}
	if strings.Contains(u.Host+u.EscapedPath(), ",") {
		return node{}, errors.New("has a comma with no URL after it: give each node a whole URL, as in amqp://one,amqp://two")
	}
	for option := range u.Query() {
		if !slices.Contains(urlOptions, option) {
			return node{}, fmt.Errorf("has the unknown option %q: use %s", option, strings.Join(urlOptions, ", "))
		}
	}
	uri, err := amqp.ParseURI(text)
	switch {
	case err != nil || uri.Port < 1 || uri.Port > 65535 || uri.ConnectionTimeout < 0:
		return node{}, errors.New("cannot be read: the port, heartbeat, channel_max and connection_timeout must be whole numbers in range")
	case scheme == "amqp" && uri.CACertFile+uri.CertFile+uri.KeyFile+uri.ServerName != "":
		return node{}, errors.New("has TLS options but would connect without TLS: start it with amqps://")
	case (uri.CertFile == "") != (uri.KeyFile == ""):
		return node{}, errors.New("needs both certfile and keyfile, or neither")
	case len(uri.Vhost) > maxShortString:
		return node{}, fmt.Errorf("names a virtual host of more than %d bytes", maxShortString)
	}
	seconds, _ := strconv.Atoi(u.Query().Get("heartbeat")) // ParseURI checks it but keeps it to itself
	n := node{uri: uri, heartbeat: time.Duration(seconds) * time.Second}
	_, err = n.authentication()
	return n, err
}

// Addrs returns the nodes' addresses, as host:port.
func (c *Cluster) Addrs() []string {
	addrs := make([]string, len(c.nodes))
	for i, n := range c.nodes {
		addrs[i] = n.addr()
	}
	return addrs
}

// Only returns a cluster of just the node at this index of Addrs.
func (c *Cluster) Only(i int) *Cluster { return &Cluster{nodes: c.nodes[i : i+1]} }

// Dial tries each node once, and returns the first connection made. It starts
// with the node that last worked, unless a connection to it has been lost since.
// The name is what the broker's operators see. Once Dial has returned, ctx has
// no hold on the connection.
func (c *Cluster) Dial(ctx context.Context, name string) (*Conn, error) {
	size, first := int64(len(c.nodes)), c.first.Load()
	var causes []string
	for step := range size {
		i := (first + step) % size
		conn, err := c.nodes[i].dial(ctx, name, func() { c.first.CompareAndSwap(i, (i+1)%size) })
		if err == nil {
			c.first.Store(i)
			return conn, nil
		}
		causes = append(causes, err.Error())
		if ctx.Err() != nil {
			break
		}
	}
	return nil, Offline("cannot connect to RabbitMQ: %s", strings.Join(causes, "; "))
}
