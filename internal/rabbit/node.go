package rabbit

import (
	"cmp"
	"context"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"net"
	"os"
	"strconv"
	"strings"
	"syscall"
	"time"

	amqp "github.com/rabbitmq/amqp091-go"
)

const (
	// dialTimeout leaves room for the three seconds that RabbitMQ waits before
	// it turns down a password.
	dialTimeout = 8 * time.Second
	// defaultHeartbeat has a silent network noticed in ten seconds.
	defaultHeartbeat = 5 * time.Second
)

// node is one broker's address and credentials.
type node struct {
	uri       amqp.URI
	heartbeat time.Duration // zero unless the URL gives one
}

func (n node) addr() string { return net.JoinHostPort(n.uri.Host, strconv.Itoa(n.uri.Port)) }

func (n node) dial(ctx context.Context, name string, onLoss func()) (*Conn, error) {
	timeout := cmp.Or(time.Duration(n.uri.ConnectionTimeout)*time.Millisecond, dialTimeout)
	ctx, cancel := context.WithTimeout(ctx, timeout)
	defer cancel()

	tlsConfig, err := n.tlsConfig()
	if err != nil {
		return nil, fmt.Errorf("%s: %w", n.addr(), err)
	}
	raw, err := new(net.Dialer).DialContext(ctx, "tcp", n.addr())
	if err != nil {
		return nil, n.explain(ctx, err)
	}
	keep := context.AfterFunc(ctx, func() { raw.Close() })
	sock := newSocket(raw)
	if tlsConfig != nil {
		secure := tls.Client(raw, tlsConfig)
		sock.stream, err = secure, secure.Handshake()
	}
	var conn *amqp.Connection
	if err == nil {
		conn, err = amqp.Open(sock, n.config(name))
	}
	if !keep() || err != nil {
		raw.Close()
		return nil, n.explain(ctx, err)
	}
	sock.frames.frameSize.Store(int64(conn.Config.FrameSize))
	sock.expectTraffic(2 * conn.Config.Heartbeat)
	return watch(conn, sock, n.addr(), onLoss), nil
}

func (n node) config(name string) amqp.Config {
	sasl, _ := n.authentication() // Parse has checked it
	config := amqp.Config{
		SASL: sasl, Vhost: n.uri.Vhost, ChannelMax: n.uri.ChannelMax, Locale: "en_US",
		Heartbeat: cmp.Or(n.heartbeat, defaultHeartbeat), FrameSize: maxFrame,
		Properties: amqp.NewConnectionProperties(),
	}
	config.Properties.SetClientConnectionName(name)
	return config
}

func (n node) authentication() ([]amqp.Authentication, error) {
	var sasl []amqp.Authentication
	for _, mechanism := range n.uri.AuthMechanism {
		switch strings.ToUpper(mechanism) {
		case "PLAIN":
			sasl = append(sasl, n.uri.PlainAuth())
		case "AMQPLAIN":
			sasl = append(sasl, n.uri.AMQPlainAuth())
		case "EXTERNAL":
			sasl = append(sasl, &amqp.ExternalAuth{})
		default:
			return nil, fmt.Errorf("has the unknown auth_mechanism %q: use plain, amqplain or external", mechanism)
		}
	}
	if sasl == nil {
		sasl = append(sasl, n.uri.PlainAuth())
	}
	return sasl, nil
}

// tlsConfig reads the files at every dial, so renewed certificates are picked up.
func (n node) tlsConfig() (*tls.Config, error) {
	if n.uri.Scheme != "amqps" {
		return nil, nil
	}
	config := &tls.Config{ServerName: cmp.Or(n.uri.ServerName, n.uri.Host), MinVersion: tls.VersionTLS12}
	if n.uri.CACertFile != "" {
		pem, err := os.ReadFile(n.uri.CACertFile)
		if err != nil {
			return nil, fmt.Errorf("cannot read cacertfile: %w", err)
		}
		config.RootCAs = x509.NewCertPool()
		if !config.RootCAs.AppendCertsFromPEM(pem) {
			return nil, fmt.Errorf("cacertfile %s holds no certificate in PEM form", n.uri.CACertFile)
		}
	}
	if n.uri.CertFile != "" {
		pair, err := tls.LoadX509KeyPair(n.uri.CertFile, n.uri.KeyFile)
		if err != nil {
			return nil, fmt.Errorf("cannot use certfile and keyfile: %w", err)
		}
		config.Certificates = []tls.Certificate{pair}
	}
	return config, nil
}

// explain turns a failed dial into its address, cause and remedy.
func (n node) explain(ctx context.Context, err error) error {
	var (
		dns       *net.DNSError
		wrongName x509.HostnameError
		untrusted *tls.CertificateVerificationError
		notTLS    tls.RecordHeaderError
		refusal   *amqp.Error
		why       string
	)
	errors.As(err, &refusal)
	switch {
	case errors.Is(ctx.Err(), context.Canceled):
		why = "had not answered when the attempt was called off"
	case errors.As(err, &dns):
		why = "has a host name that cannot be resolved (check its spelling)"
	case ctx.Err() != nil || errors.Is(err, context.DeadlineExceeded) || errors.Is(err, os.ErrDeadlineExceeded):
		why = "did not answer in time (check the address, and any firewall between)"
	case errors.Is(err, syscall.ECONNREFUSED):
		why = "refused the connection (start RabbitMQ there, or correct the address)"
	case errors.As(err, &wrongName):
		why = fmt.Sprintf("has a TLS certificate for another name: %v (add ?server_name_indication=NAME to the URL)", wrongName)
	case errors.As(err, &untrusted):
		why = fmt.Sprintf("has a TLS certificate that is not trusted: %v (name its authority with ?cacertfile=FILE)", untrusted.Err)
	case errors.As(err, &notTLS):
		why = "does not speak TLS (use amqp://, or the TLS port, usually 5671)"
	case errors.Is(err, amqp.ErrCredentials):
		why = fmt.Sprintf("did not accept the credentials of user %q (check the user and password in the URL; guest works only from the broker's own machine)", n.uri.Username)
	case errors.Is(err, amqp.ErrSASL):
		why = "offers no way of logging in that the URL allows (check auth_mechanism)"
	case errors.Is(err, amqp.ErrVhost) || refusal != nil && refusal.Code == amqp.NotAllowed:
		why = fmt.Sprintf("did not open virtual host %q: %s (create it, and give the user permissions there)", n.uri.Vhost, reason(err))
	case n.uri.Scheme == "amqps":
		why = fmt.Sprintf("ended the TLS handshake: %s (check that this is the TLS port, and whether it wants ?certfile=FILE&keyfile=FILE)", reason(err))
	case refusal != nil:
		why = fmt.Sprintf("did not complete an AMQP handshake: %s (check the port, usually 5672; a TLS port needs amqps://)", reason(err))
	default:
		why = fmt.Sprintf("cannot be reached: %v (check the address and the network)", err)
	}
	return errors.New(n.addr() + " " + why)
}
