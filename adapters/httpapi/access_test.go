package httpapi

import (
	"errors"
	"net/http"
	"strings"
	"testing"

	"github.com/sagarun/sagarun/runtime"
)

func TestTokensGuardEveryRoute(t *testing.T) {
	s := newServer(t, Config{Token: fullToken, ReadToken: readToken})
	s.Order("done", `{}`, runtime.Completed)
	for _, rt := range s.api.routes() {
		line, body := rt.line("done", "1")
		open := rt.path == "/healthz" || rt.path == "/readyz" || rt.path == "/openapi.json"
		for header, may := range map[string]access{
			"": anyone, "Bearer": anyone, "Bearer full": anyone, "Bearer " + fullToken + "x": anyone, "Basic " + fullToken: anyone, fullToken: anyone,
			"Bearer " + readToken: reader, "bearer " + fullToken: operator,
		} {
			r := s.do(line, body, "Authorization: "+header)
			switch {
			case may == anyone && !open:
				if r.has(t, 401, "token"); r.header.Get("WWW-Authenticate") == "" || strings.Contains(r.body, fullToken) {
					t.Errorf("%s with %q: no challenge, or the token is echoed", line, header)
				}
			case may == reader && rt.method == http.MethodPost:
				r.has(t, 403, "may only look")
			case r.status == http.StatusUnauthorized || r.status == http.StatusForbidden:
				t.Errorf("%s with %q is refused", line, header)
			}
		}
	}
	s.do("GET /v1/info", "", "Authorization: Bearer "+fullToken, "Host: sagas.test", "Origin: https://sagas.test").has(t, 200, `"read_only":false`)
}

func TestAReadTokenAloneLetsNobodyAct(t *testing.T) {
	s := newServer(t, Config{ReadToken: readToken})
	for header, status := range map[string]int{"": 401, "Bearer": 401, "Bearer " + readToken: 403} {
		s.do("POST /v1/sagas", `{"saga":"order"}`, "Authorization: "+header).has(t, status, "token")
	}
}

func TestWithoutATokenOtherSitesAreRefused(t *testing.T) {
	s := newServer(t, Config{})
	for _, headers := range [][]string{
		{"Host: other.test"}, {"Host: localhost.other.test:7242"}, {"Host: 127.0.0.1.other.test"},
		{"Host: other.test", "Origin: http://other.test", "Sec-Fetch-Site: same-origin"},
		{"Origin: http://other.test"}, {"Origin: null"}, {"Origin: http://127.0.0.1:1"},
		{"Sec-Fetch-Site: cross-site"}, {"Sec-Fetch-Site: same-site"}, {"Sec-Fetch-Site: cross-site", "Sec-Fetch-Dest: document"},
	} {
		s.do("POST /v1/sagas", `{"saga":"order"}`, headers...).has(t, 403, "has no token")
		s.do("GET /v1/sagas", "", headers...).has(t, 403, "has no token")
	}
	if s.sagas() != 0 {
		t.Error("a refused request started a saga")
	}
	for _, headers := range [][]string{
		nil, {"Host: LOCALHOST:9000"}, {"Host: [::1]:7242"}, {"Origin: " + s.url, "Sec-Fetch-Site: same-origin"}, {"Sec-Fetch-Site: none"},
	} {
		s.do("GET /v1/sagas", "", headers...).has(t, 200, "items")
	}
	s.do("GET /", "", "Sec-Fetch-Site: cross-site", "Sec-Fetch-Dest: iframe").has(t, 403, "has no token")
	page := s.do("GET /", "", "Sec-Fetch-Site: cross-site", "Sec-Fetch-Dest: document")
	page.has(t, 200, "<title>sagarun</title>")
	if policy := page.header.Get("Content-Security-Policy"); !strings.HasPrefix(policy, "default-src 'none'; script-src 'self';") || strings.Contains(policy, "unsafe") {
		t.Errorf("the page's policy is %q", policy)
	}
}

func TestReadinessTellsWhyOnlyToThoseWithAToken(t *testing.T) {
	s := newServer(t, Config{Token: fullToken})
	s.do("GET /readyz", "").has(t, 200, "ok")
	s.Broker.Trouble(errors.New("rabbit-3 is away"))
	s.do("GET /readyz", "").has(t, 503, "ask with a token")
	s.do("GET /readyz", "", "Authorization: Bearer "+fullToken).has(t, 503, "rabbit-3")
	s.do("GET /healthz", "").has(t, 200, "ok")
}
