package httpapi

import (
	"context"
	"encoding/json"
	"io"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"

	"github.com/sagarun/sagarun/internal/apitest"
	"github.com/sagarun/sagarun/internal/apiwire"
	"github.com/sagarun/sagarun/runtime"
)

const fullToken, readToken = "full-token", "read-token"

// server is an API on loopback, over a world of its own.
type server struct {
	*apitest.World
	api *api
	url string
	t   *testing.T
}

func newServer(t *testing.T, c Config) *server {
	t.Helper()
	return serveWorld(t, apitest.New(t), c)
}

func serveWorld(t *testing.T, w *apitest.World, c Config) *server {
	t.Helper()
	c.Engine = w.Engine
	c.Metrics = http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) { _, _ = io.WriteString(w, "sagarun_up 1\n") })
	a, err := newAPI(context.Background(), c)
	if err != nil {
		t.Fatal(err)
	}
	listening := httptest.NewServer(a)
	t.Cleanup(listening.Close)
	return &server{World: w, api: a, url: listening.URL, t: t}
}

type reply struct {
	status int
	header http.Header
	body   string
}

// request takes a line such as "GET /v1/sagas", and headers as "Name: value".
func (s *server) request(line string, body io.Reader, headers ...string) *http.Request {
	s.t.Helper()
	method, path, _ := strings.Cut(line, " ")
	r, err := http.NewRequestWithContext(s.t.Context(), method, s.url+path, body)
	if err != nil {
		s.t.Fatal(err)
	}
	for _, header := range headers {
		if name, text, _ := strings.Cut(header, ": "); name == "Host" {
			r.Host = text
		} else {
			r.Header.Set(name, text)
		}
	}
	return r
}

func send(client *http.Client, r *http.Request) (reply, error) {
	response, err := client.Do(r)
	if err != nil {
		return reply{}, err
	}
	defer response.Body.Close()
	body, err := io.ReadAll(response.Body)
	return reply{response.StatusCode, response.Header, string(body)}, err
}

func (s *server) do(line, body string, headers ...string) reply {
	s.t.Helper()
	r, err := send(http.DefaultClient, s.request(line, strings.NewReader(body), headers...))
	if err != nil {
		s.t.Fatalf("%s: %v", line, err)
	}
	return r
}

// later sends a request that is expected to be held.
func (s *server) later(line, body string) <-chan reply {
	answer, request := make(chan reply, 1), s.request(line, strings.NewReader(body))
	go func() {
		r, err := send(http.DefaultClient, request)
		if err != nil {
			r.body = err.Error()
		}
		answer <- r
	}()
	return answer
}

// has looks for a text in the body or, for a problem, in its detail.
func (r reply) has(t *testing.T, status int, text string) {
	t.Helper()
	body := r.body
	if status >= http.StatusBadRequest {
		var p apiwire.Problem
		if _ = json.Unmarshal([]byte(r.body), &p); p.Status != r.status || r.header.Get("Content-Type") != apiwire.ProblemType {
			t.Errorf("%d %.300s is not a problem document", r.status, r.body)
		}
		body = p.Detail
	}
	if r.status != status || !strings.Contains(body, text) {
		t.Errorf("got %d %.300s\nwant %d with %s", r.status, body, status, text)
	}
}

func (s *server) sagas() int {
	s.t.Helper()
	page, err := s.List(s.t.Context(), runtime.Query{})
	if err != nil {
		s.t.Fatal(err)
	}
	return len(page.Items)
}
