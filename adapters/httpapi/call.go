package httpapi

import (
	"context"
	"encoding/json"
	"errors"
	"io"
	"net/http"
	"net/url"
	"time"

	"golang.org/x/sync/semaphore"

	"github.com/sagarun/sagarun/internal/apiwire"
	"github.com/sagarun/sagarun/runtime"
)

// call is one request and its answer.
type call struct {
	*api
	w http.ResponseWriter
	r *http.Request
	// ctx bounds the work, but not a wait.
	ctx    context.Context
	access access
	query  url.Values
	wait   time.Duration
	body   []byte

	// What the call holds of the server's limits.
	slot      *semaphore.Weighted
	bodyBytes int64
}

func (a *api) newCall(w http.ResponseWriter, r *http.Request) *call {
	return &call{api: a, w: w, r: r, access: a.accessOf(r)}
}

// admit takes a slot. Waits have their own, so that they cannot shut out the
// operator whose action would end them.
func (c *call) admit(waits bool) error {
	slots, doing := c.requests, "being worked on"
	if waits {
		slots, doing = c.waits, "waiting for sagas"
	}
	if !slots.TryAcquire(1) {
		return apiwire.Overloaded.New("%d requests are %s, which is the limit; nothing was done, so try again shortly", c.MaxRequests, doing)
	}
	c.slot = slots
	return nil
}

func (c *call) release() {
	if c.slot != nil {
		c.slot.Release(1)
	}
	c.bodies.Release(c.bodyBytes)
}

// holding returns a context for a wait, which ends when the server shuts down.
func (c *call) holding() (context.Context, func()) {
	ctx, cancel := context.WithCancel(c.r.Context())
	stop := context.AfterFunc(c.closing, cancel)
	return ctx, func() { stop(); cancel() }
}

// allowWriting gives the caller a fresh time to take what is written next. A
// writer that has no deadlines goes without.
func (c *call) allowWriting() {
	_ = http.NewResponseController(c.w).SetWriteDeadline(time.Now().Add(c.Timeout))
}

func (c *call) begin(status int, mediaType string) {
	c.allowWriting()
	if mediaType != "" {
		c.w.Header().Set("Content-Type", mediaType)
	}
	c.w.WriteHeader(status)
}

// A write fails only when the caller has gone, and then nobody can be told.

func (c *call) sendText(mediaType, text string) error {
	c.begin(http.StatusOK, mediaType)
	_, _ = io.WriteString(c.w, text)
	return nil
}

func (c *call) send(status int, body any) error {
	c.begin(status, "application/json")
	_ = encode(c.w, body)
	return nil
}

// answer sends the result of a read, unless the read failed.
func (c *call) answer(body any, err error) error {
	if err != nil {
		return err
	}
	return c.send(http.StatusOK, body)
}

func (c *call) delegate(h http.Handler) error {
	c.allowWriting()
	h.ServeHTTP(c.w, c.r)
	return nil
}

func encode(w io.Writer, body any) error {
	e := json.NewEncoder(w)
	e.SetEscapeHTML(false)
	return e.Encode(body)
}

func (c *call) fail(err error) {
	p := apiwire.ProblemOf(err)
	switch {
	case errors.Is(err, context.DeadlineExceeded):
		p = apiwire.Unavailable.New("the store did not answer within %s; a change may yet be made, so look before repeating it, or start with an id", c.Timeout)
	case errors.Is(err, runtime.ErrInvalid) && c.r.Method != http.MethodPost:
		p = apiwire.Malformed.New("%v", err)
	case errors.Is(err, runtime.ErrDamaged):
		c.Logger.Error("a request met a damaged saga", "error", err)
	}
	if p.Status == http.StatusTooManyRequests || p.Status == http.StatusServiceUnavailable {
		c.w.Header().Set("Retry-After", "1")
	}
	c.begin(p.Status, apiwire.ProblemType)
	_ = encode(c.w, p)
}
