package httpapi

import (
	"context"
	"crypto/tls"
	"log/slog"
	"net"
	"net/http"
	"time"

	"github.com/sagarun/sagarun/internal/apiwire"
)

// grace is how long requests under way have to finish at shutdown.
const grace = 5 * time.Second

// Listen checks a Config, which need not have its Engine yet, and opens its
// address. Without a token that must be on loopback. A mistake in the Config
// wraps runtime.ErrInvalid, and any other error runtime.ErrUnavailable.
func Listen(c Config) (net.Listener, error) {
	if err := c.settle(); err != nil {
		return nil, err
	}
	address, err := net.ResolveTCPAddr("tcp", c.Address)
	if err != nil {
		return nil, apiwire.Invalid.New("cannot listen on %q: %v; give a host and a port, as in 127.0.0.1:7242", c.Address, err)
	}
	if !address.IP.IsLoopback() && !c.hasTokens() {
		return nil, apiwire.Invalid.New("refusing to listen on %s without a token, since other machines could start and abort sagas; set SAGARUN_TOKEN, or listen on 127.0.0.1", c.Address)
	}
	secure, err := c.tlsConfig()
	if err != nil {
		return nil, err
	}
	listener, err := net.ListenTCP("tcp", address)
	if err != nil {
		return nil, apiwire.Unavailable.New("%v; choose another address with --listen", err)
	}
	if secure != nil {
		return tls.NewListener(listener, secure), nil
	}
	if !address.IP.IsLoopback() {
		c.Logger.Warn("tokens and payloads will cross the network unencrypted; set tls_cert and tls_key, unless a proxy or the network encrypts them")
	}
	return listener, nil
}

// Serve answers requests on a listener from Listen until ctx ends. It then
// answers those that are waiting for a saga with the saga as it stands, lets
// the others finish, and returns nil. Keep the engine running until then.
func Serve(ctx context.Context, listener net.Listener, c Config) error {
	defer listener.Close()
	a, err := newAPI(ctx, c)
	if err != nil {
		return err
	}
	server := &http.Server{
		Handler:           a,
		ReadHeaderTimeout: min(10*time.Second, a.Timeout),
		ReadTimeout:       a.Timeout,
		IdleTimeout:       2 * time.Minute,
		MaxHeaderBytes:    64 << 10,
		ErrorLog:          slog.NewLogLogger(a.Logger.Handler(), slog.LevelWarn),
	}
	defer server.Close()
	failed := make(chan error, 1)
	go func() { failed <- server.Serve(listener) }()
	select {
	case err := <-failed:
		return apiwire.Unavailable.New("the server stopped listening: %v", err)
	case <-ctx.Done():
	}
	last, cancel := context.WithTimeout(context.WithoutCancel(ctx), grace)
	defer cancel()
	_ = server.Shutdown(last) // Close cuts off whatever is left
	return nil
}
