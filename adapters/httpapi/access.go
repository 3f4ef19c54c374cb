package httpapi

import (
	"crypto/sha256"
	"crypto/subtle"
	"net/http"
	"net/netip"
	"net/url"
	"strings"

	"github.com/sagarun/sagarun/internal/apiwire"
)

// access is what a caller may do, or what a route needs.
type access int

const (
	anyone access = iota
	reader
	operator
)

func (c *Config) hasTokens() bool { return c.Token != "" || c.ReadToken != "" }

func (a *api) accessOf(r *http.Request) access {
	if !a.hasTokens() {
		return operator
	}
	scheme, token, _ := strings.Cut(r.Header.Get("Authorization"), " ")
	token = strings.TrimSpace(token)
	if token == "" || !strings.EqualFold(scheme, "Bearer") {
		return anyone
	}
	switch full, read := sameToken(token, a.Token), sameToken(token, a.ReadToken); {
	case full:
		return operator
	case read:
		return reader
	}
	return anyone
}

// sameToken compares hashes, so that its time does not depend on where the
// tokens differ, even in length.
func sameToken(given, known string) bool {
	a, b := sha256.Sum256([]byte(given)), sha256.Sum256([]byte(known))
	return subtle.ConstantTimeCompare(a[:], b[:]) == 1
}

func (c *call) authorize(needs access) error {
	switch {
	case c.access >= needs:
		return nil
	case c.access == reader:
		return apiwire.ReadOnly.New("this token may only look; use the server's SAGARUN_TOKEN to start sagas or act on them")
	case c.r.Header.Get("Authorization") == "":
		c.w.Header().Set("WWW-Authenticate", `Bearer realm="sagarun"`)
		return apiwire.Unauthorized.New("this server needs a token; set SAGARUN_TOKEN, or send the header Authorization: Bearer TOKEN")
	}
	c.w.Header().Set("WWW-Authenticate", `Bearer realm="sagarun", error="invalid_token"`)
	return apiwire.Unauthorized.New("the token is not one of this server's; use its SAGARUN_TOKEN or SAGARUN_READ_TOKEN, as Authorization: Bearer TOKEN")
}

// checkSite stops a page on another site from using the browser of someone who
// runs a server with no token. Such a page cannot know a token, so a server that
// has one needs no check, and can stand behind any proxy.
func (a *api) checkSite(r *http.Request) error {
	if a.hasTokens() {
		return nil
	}
	// A name that another site has pointed at loopback shows in the Host.
	if !isLoopbackName((&url.URL{Host: r.Host}).Hostname()) {
		return apiwire.Foreign.New("this server has no token, so it answers only as localhost and not as %.100q; set SAGARUN_TOKEN to reach it by another name", r.Host)
	}
	origin, site := r.Header.Get("Origin"), r.Header.Get("Sec-Fetch-Site")
	sameOrigin := origin == "" || origin == "http://"+r.Host || origin == "https://"+r.Host
	// A link may lead to the dashboard, whose page holds no data.
	link := r.Method == http.MethodGet && r.URL.Path == "/" && r.Header.Get("Sec-Fetch-Dest") == "document"
	if !sameOrigin || (site != "" && site != "same-origin" && site != "none" && !link) {
		return apiwire.Foreign.New("this server has no token, so it refuses requests that a page on another site makes")
	}
	return nil
}

func isLoopbackName(host string) bool {
	ip, err := netip.ParseAddr(host)
	return strings.EqualFold(host, "localhost") || (err == nil && ip.IsLoopback())
}
