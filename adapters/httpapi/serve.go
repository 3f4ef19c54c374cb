package httpapi

import (
	"cmp"
	"context"
	"log/slog"
	"net"
	"net/http"
	"time"

	"github.com/sagarun/sagarun/internal/apiwire"
)

// grace is how long requests under way have to finish at shutdown.
const grace = 5 * time.Second

// Serve answers requests until ctx ends. It then answers those that are waiting
// for a saga with the saga as it stands, lets others finish, and returns nil.
// Keep the engine running until then.
//
// Without a token it listens only on loopback. An error in the Config wraps
// runtime.ErrInvalid, and any other wraps runtime.ErrUnavailable.
func Serve(ctx context.Context, c Config) error {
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
	if server.TLSConfig, err = a.tlsConfig(); err != nil {
		return err
	}
	listener, err := a.listen()
	if err != nil {
		return err
	}
	scheme, serve := "http", server.Serve
	if server.TLSConfig != nil {
		scheme, serve = "https", func(l net.Listener) error { return server.ServeTLS(l, "", "") }
	}
	if c.Listening != nil {
		c.Listening(scheme + "://" + listener.Addr().String())
	}

	failed := make(chan error, 1)
	go func() { failed <- serve(listener) }()
	defer server.Close()
	select {
	case err := <-failed:
		return apiwire.Unavailable.New("the server stopped listening: %v", err)
	case <-ctx.Done():
	}
	last, cancel := context.WithTimeout(context.WithoutCancel(ctx), grace)
	defer cancel()
	_ = server.Shutdown(last) // Close cuts off whatever is left
	<-failed
	return nil
}

func (a *api) listen() (net.Listener, error) {
	where := cmp.Or(a.Listen, "127.0.0.1:7242")
	address, err := net.ResolveTCPAddr("tcp", where)
	if err != nil {
		return nil, apiwire.Invalid.New("cannot listen on %q: %v; give a host and a port, as in 127.0.0.1:7242", where, err)
	}
	if !address.IP.IsLoopback() && !a.hasTokens() {
		return nil, apiwire.Invalid.New("refusing to listen on %s without a token, since other machines could start and abort sagas; set SAGARUN_TOKEN, or listen on 127.0.0.1", where)
	}
	listener, err := net.ListenTCP("tcp", address)
	if err != nil {
		return nil, apiwire.Unavailable.New("%v; stop what is using that address, or choose another with --listen", err)
	}
	return listener, nil
}
