// Package apiclient works with a sagarun server as if it were an engine: the
// methods are the engine's, and so are their errors' texts and kinds.
package apiclient

import (
	"bytes"
	"context"
	"crypto/tls"
	"encoding/json"
	"errors"
	"io"
	"net"
	"net/http"
	"net/url"
	"strings"
	"time"

	"github.com/sagarun/sagarun/internal/apiwire"
)

// patience is how long a server may say nothing. One that is well always
// speaks sooner, even while a saga is being followed.
const patience = 75 * time.Second

// Client is safe for concurrent use.
type Client struct {
	base, token string
	http        *http.Client
	patience    time.Duration
}

// New does no I/O. An address with no scheme means http. The token may be empty.
func New(server, token string) (*Client, error) {
	if !strings.Contains(server, "://") {
		server = "http://" + server
	}
	u, err := url.Parse(server)
	switch {
	case strings.Contains(server, "@"):
		return nil, apiwire.Invalid.New("the server's URL must hold no user or password; set SAGARUN_TOKEN instead")
	case err != nil || (u.Scheme != "http" && u.Scheme != "https") || u.Hostname() == "" || strings.ContainsAny(server, "?#"):
		// It is not quoted, since it may hold a secret.
		return nil, apiwire.Invalid.New("the server must be a URL such as http://127.0.0.1:7242, with no query")
	case !apiwire.UsableToken(token):
		return nil, apiwire.Invalid.New("the token holds a space, a line break or a character outside ASCII; check SAGARUN_TOKEN")
	}
	transport := &http.Transport{
		Proxy:               http.ProxyFromEnvironment,
		DialContext:         (&net.Dialer{Timeout: 10 * time.Second}).DialContext,
		TLSHandshakeTimeout: 10 * time.Second,
		MaxIdleConnsPerHost: 64,
		IdleConnTimeout:     time.Minute, // less than the server's
	}
	return &Client{base: strings.TrimRight(u.String(), "/"), token: token, patience: patience, http: &http.Client{
		Transport: transport,
		// Following one would turn a POST into a GET, or take the token elsewhere.
		CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse },
	}}, nil
}

// Close closes the connections that are idle.
func (c *Client) Close() { c.http.CloseIdleConnections() }

func (c *Client) get(ctx context.Context, path string, answer any) error {
	return c.call(ctx, http.MethodGet, path, nil, answer)
}

// call takes a nil answer for a route that gives none.
func (c *Client) call(ctx context.Context, method, path string, body []byte, answer any) error {
	mediaType := "application/json"
	if answer == nil {
		mediaType = ""
	}
	return c.exchange(ctx, method, path, body, mediaType, func(r io.Reader) error {
		text, err := io.ReadAll(r)
		if err != nil || answer == nil {
			return err
		}
		return json.Unmarshal(text, answer)
	})
}

var errSilent = errors.New("it has stopped answering")

// exchange has read take a successful answer, which must be of mediaType.
func (c *Client) exchange(caller context.Context, method, path string, body []byte, mediaType string, read func(io.Reader) error) error {
	ctx, cancel := context.WithCancelCause(caller)
	defer cancel(nil)
	watchdog := time.AfterFunc(c.patience, func() { cancel(errSilent) })
	defer watchdog.Stop()

	request, err := http.NewRequestWithContext(ctx, method, c.base+path, bytes.NewReader(body))
	if err != nil {
		return c.failure(caller, err)
	}
	if body != nil {
		request.Header.Set("Content-Type", "application/json")
	}
	if c.token != "" {
		request.Header.Set("Authorization", "Bearer "+c.token)
	}
	response, err := c.http.Do(request)
	if err != nil {
		return c.failure(caller, err)
	}
	defer response.Body.Close()

	content := &watched{response.Body, watchdog, c.patience}
	switch got, _, _ := strings.Cut(response.Header.Get("Content-Type"), ";"); {
	case got == apiwire.ProblemType:
		var p apiwire.Problem
		if json.NewDecoder(io.LimitReader(content, 1<<20)).Decode(&p) == nil && p.Detail != "" {
			return &p
		}
	case response.StatusCode/100 == 2 && got == mediaType:
		return c.failure(caller, read(content))
	}
	return apiwire.Unavailable.New("%s answered %d %s, and not as sagarun does; check the URL, its http or https, and any proxy on the way",
		c.base, response.StatusCode, http.StatusText(response.StatusCode))
}

func (c *Client) failure(ctx context.Context, err error) error {
	if _, said := errors.AsType[*apiwire.Problem](err); said || err == nil {
		return err
	}
	if ctx.Err() != nil {
		return ctx.Err()
	}
	if u, ok := errors.AsType[*url.Error](err); ok {
		err = u.Err
	}
	remedy := "check that sagarun serve is running there"
	if _, ok := errors.AsType[*tls.CertificateVerificationError](err); ok {
		remedy = "to trust a private authority, name its certificate in SSL_CERT_FILE"
	}
	return apiwire.Unavailable.New("the server %s cannot be used: %v; %s", c.base, err, remedy)
}

// watched runs the watchdog only during a read, so a slow caller does not set it off.
type watched struct {
	io.Reader
	watchdog *time.Timer
	patience time.Duration
}

func (w *watched) Read(p []byte) (int, error) {
	w.watchdog.Reset(w.patience)
	defer w.watchdog.Stop()
	return w.Reader.Read(p)
}
