// Package dashboard holds the pages that sagarun serves to people. They are
// static files: all that they show comes from the HTTP API, under its tokens.
package dashboard

import (
	"cmp"
	"embed"
	"net/http"
	"path"
	"strings"

	"github.com/sagarun/sagarun/internal/graph"
)

//go:embed assets
var assets embed.FS

// mediaTypes does not depend on the machine's own table, which may be wrong.
var mediaTypes = map[string]string{
	".html": "text/html; charset=utf-8",
	".css":  "text/css; charset=utf-8",
	".js":   "text/javascript; charset=utf-8",
	".svg":  "image/svg+xml",
}

// Handler serves the page at / and its files under /assets/.
func Handler() http.Handler {
	// Trusted Types make the browser refuse text as markup, but for the one
	// policy that lets in the server's diagrams.
	policy := "default-src 'none'; script-src 'self'; style-src 'self' " + graph.StyleHash() +
		"; img-src 'self'; connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'" +
		"; require-trusted-types-for 'script'; trusted-types diagram"
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		name := cmp.Or(strings.TrimPrefix(r.URL.Path, "/"), "assets/index.html")
		content, err := assets.ReadFile(name)
		if err != nil {
			http.NotFound(w, r)
			return
		}
		w.Header().Set("Content-Type", mediaTypes[path.Ext(name)])
		w.Header().Set("Content-Security-Policy", policy)
		w.Header().Set("Referrer-Policy", "same-origin")
		_, _ = w.Write(content) // it fails only when the browser has gone
	})
}
