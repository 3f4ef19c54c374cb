// Package httpapi serves an engine over HTTP: a JSON API under /v1, its OpenAPI
// document, health checks, metrics and the dashboard.
package httpapi

import (
	"cmp"
	"context"
	"log/slog"
	"net/http"
	"time"

	"golang.org/x/sync/semaphore"

	"github.com/sagarun/sagarun/internal/apiwire"
	"github.com/sagarun/sagarun/runtime"
)

// Config says what is served, and to whom. Only Engine is required.
type Config struct {
	Engine *runtime.Engine
	// Token allows everything, and ReadToken only looking. With neither, requests
	// must be addressed to a loopback name and come from no other site.
	Token, ReadToken string
	// Metrics answers /metrics. If it is nil, there is no such route.
	Metrics http.Handler
	// Logger gets failures of the server itself. Nil logs nothing.
	Logger *slog.Logger
	// Version is reported by /v1/info.
	Version string

	// MaxRequests is how many requests are worked on at once, and how many more
	// may be waiting for a saga to end. Others get 429. Zero means 4,096.
	MaxRequests int
	// Timeout bounds each of reading a request, working on it and writing its
	// answer. Zero means 30 seconds.
	Timeout time.Duration

	// The rest is for Listen alone.

	// Address is a host and a port. Empty means 127.0.0.1:7242.
	Address string
	// CertFile and KeyFile, in PEM, turn on TLS. They are read again when they change.
	CertFile, KeyFile string
}

// bodyBudget bounds the bytes of all the request bodies in memory.
const bodyBudget = 256 << 20

type api struct {
	Config
	mux *http.ServeMux
	// closing ends when the server begins to shut down.
	closing                 context.Context
	requests, waits, bodies *semaphore.Weighted
	maxBody                 int64
}

// Handler returns all the routes, for a server of the caller's own. Its error
// wraps runtime.ErrInvalid.
func Handler(c Config) (http.Handler, error) {
	a, err := newAPI(context.Background(), c)
	if err != nil {
		return nil, err
	}
	return a, nil
}

func newAPI(closing context.Context, c Config) (*api, error) {
	if c.Engine == nil {
		return nil, apiwire.Invalid.New("the API needs an engine")
	}
	if err := c.settle(); err != nil {
		return nil, err
	}
	a := &api{Config: c, closing: closing, maxBody: int64(c.Engine.MaxSize()) + apiwire.Headroom}
	a.requests, a.waits = semaphore.NewWeighted(int64(c.MaxRequests)), semaphore.NewWeighted(int64(c.MaxRequests))
	a.bodies = semaphore.NewWeighted(max(bodyBudget, 2*a.maxBody))
	a.mux = a.newMux()
	return a, nil
}

// settle fills in the defaults, and checks all but the engine.
func (c *Config) settle() error {
	c.Logger, c.Address = cmp.Or(c.Logger, slog.New(slog.DiscardHandler)), cmp.Or(c.Address, "127.0.0.1:7242")
	c.MaxRequests, c.Timeout = cmp.Or(c.MaxRequests, 4096), cmp.Or(c.Timeout, 30*time.Second)
	switch {
	case c.MaxRequests < 0 || c.Timeout < 0:
		return apiwire.Invalid.New("the API's limits cannot be negative")
	case !apiwire.UsableToken(c.Token + c.ReadToken):
		return apiwire.Invalid.New("a token holds a space, a line break or a character outside ASCII, which no request could carry; check SAGARUN_TOKEN and SAGARUN_READ_TOKEN")
	case c.Token != "" && c.Token == c.ReadToken:
		return apiwire.Invalid.New("SAGARUN_READ_TOKEN is the same as SAGARUN_TOKEN, so it could do more than look; give it another value")
	}
	return nil
}

func (a *api) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	h := w.Header()
	h.Set("Cache-Control", "no-store")
	h.Set("X-Content-Type-Options", "nosniff")
	h.Set("Cross-Origin-Resource-Policy", "same-origin")
	h.Set("Content-Security-Policy", "default-src 'none'; frame-ancestors 'none'")
	if err := a.checkSite(r); err != nil {
		a.newCall(w, r).fail(err)
		return
	}
	a.mux.ServeHTTP(w, r)
}
