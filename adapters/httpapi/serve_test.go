package httpapi

import (
	"context"
	"crypto/ed25519"
	"crypto/rand"
	"crypto/tls"
	"crypto/x509"
	"encoding/pem"
	"errors"
	"io"
	"net"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/sagarun/sagarun/internal/apitest"
	"github.com/sagarun/sagarun/runtime"
)

// listenAndServe returns what stops the server and gives its error.
func listenAndServe(t *testing.T, c Config) (s *server, stop func() error) {
	t.Helper()
	s = &server{World: apitest.New(t), t: t}
	c.Engine, c.Address = s.Engine, "127.0.0.1:0"
	listener, err := Listen(c)
	if err != nil {
		t.Fatal(err)
	}
	if s.url = "http://" + listener.Addr().String(); c.CertFile != "" {
		s.url = "https://" + listener.Addr().String()
	}
	ctx, cancel := context.WithCancel(t.Context())
	done := make(chan error, 1)
	go func() { done <- Serve(ctx, listener, c) }()
	return s, func() error { cancel(); return <-done }
}

func TestListenRefusesBadSettings(t *testing.T) {
	taken, err := Listen(Config{Address: "localhost:0"})
	if err != nil {
		t.Fatal(err)
	}
	defer taken.Close()
	for _, c := range []struct {
		config Config
		kind   error
		text   string
	}{
		{Config{Address: ":0"}, runtime.ErrInvalid, "without a token"},
		{Config{Address: "0.0.0.0:0"}, runtime.ErrInvalid, "without a token"},
		{Config{Address: "[::]:0"}, runtime.ErrInvalid, "without a token"},
		{Config{Address: "7242"}, runtime.ErrInvalid, "a host and a port"},
		{Config{Address: "127.0.0.1:0", Token: "hush\n"}, runtime.ErrInvalid, "line break"},
		{Config{Address: "127.0.0.1:0", Token: "hush", ReadToken: "hush"}, runtime.ErrInvalid, "the same"},
		{Config{Address: "127.0.0.1:0", CertFile: "cert.pem"}, runtime.ErrInvalid, "both"},
		{Config{Address: "127.0.0.1:0", CertFile: "cert.pem", KeyFile: "key.pem"}, runtime.ErrInvalid, "cert.pem"},
		{Config{Address: taken.Addr().String()}, runtime.ErrUnavailable, "--listen"},
	} {
		if _, err := Listen(c.config); !errors.Is(err, c.kind) || !strings.Contains(err.Error(), c.text) || strings.Contains(err.Error(), "hush") {
			t.Errorf("%+v: got %v, want %q", c.config, err, c.text)
		}
	}
}

func TestShutdownAnswersThoseWhoWait(t *testing.T) {
	s, stop := listenAndServe(t, Config{})
	held := s.later("POST /v1/sagas?wait=1h", `{"saga":"order","id":"held","input":{"hold":true}}`)
	s.Await("held", runtime.Running)
	events, err := http.DefaultClient.Do(s.request("GET /v1/sagas/held/events", nil))
	if err != nil {
		t.Fatal(err)
	}
	defer events.Body.Close()

	if err := stop(); err != nil {
		t.Fatal(err)
	}
	(<-held).has(t, 201, `"status":"running"`)
	if text, err := io.ReadAll(events.Body); err != nil || !strings.Contains(string(text), "event: problem") {
		t.Errorf("the stream ends with %v: %s", err, text)
	}
}

func TestAWaitOutlastsTheTimeout(t *testing.T) {
	t.Parallel()
	s, stop := listenAndServe(t, Config{Timeout: 4 * time.Second})
	s.do("POST /v1/sagas?wait=4500ms", `{"saga":"order","input":{"hold":true}}`).has(t, 201, `"status":"running"`)
	if err := stop(); err != nil {
		t.Error(err)
	}
}

// issue writes a new certificate and its key, and returns a client that trusts it alone.
func issue(t *testing.T, c Config, changed time.Time) *http.Client {
	t.Helper()
	public, private, _ := ed25519.GenerateKey(nil)
	template := &x509.Certificate{NotAfter: time.Now().Add(time.Hour), IPAddresses: []net.IP{net.IPv4(127, 0, 0, 1)}}
	certificate, err := x509.CreateCertificate(rand.Reader, template, template, public, private)
	key, _ := x509.MarshalPKCS8PrivateKey(private)
	text := pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: certificate})
	err = errors.Join(err, os.WriteFile(c.CertFile, text, 0o600), os.Chtimes(c.CertFile, changed, changed),
		os.WriteFile(c.KeyFile, pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: key}), 0o600))
	if err != nil {
		t.Fatal(err)
	}
	roots := x509.NewCertPool()
	roots.AppendCertsFromPEM(text)
	return &http.Client{Transport: &http.Transport{TLSClientConfig: &tls.Config{RootCAs: roots}, ForceAttemptHTTP2: true, DisableKeepAlives: true}}
}

func TestTLSFollowsItsFiles(t *testing.T) {
	dir := t.TempDir()
	c := Config{CertFile: filepath.Join(dir, "cert.pem"), KeyFile: filepath.Join(dir, "key.pem")}
	first := issue(t, c, time.Now().Add(-time.Hour))
	s, stop := listenAndServe(t, c)
	start := func(client *http.Client) {
		t.Helper()
		r, err := send(client, s.request("POST /v1/sagas?wait=1m", strings.NewReader(`{"saga":"order"}`)))
		if err != nil {
			t.Fatal(err)
		}
		r.has(t, 201, `"status":"completed"`)
	}
	start(first)
	if err := os.WriteFile(c.CertFile, []byte("half written"), 0o600); err != nil {
		t.Fatal(err)
	}
	start(first)
	start(issue(t, c, time.Now().Add(time.Hour)))
	if err := stop(); err != nil {
		t.Error(err)
	}
}
