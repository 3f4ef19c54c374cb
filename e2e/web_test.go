package e2e

import (
	"net/http"
	"os"
	"slices"
	"strings"
	"syscall"
	"testing"
)

func TestGraphWritesEachFormat(t *testing.T) {
	p := newSandbox(t)
	contains(t, p.run(0, "graph", "create-order").out.String(), "flowchart TD", "authorize-card (pivot)", "kitchen.CancelCreateTicket")
	contains(t, p.run(0, "graph", "create-order", "--format", "dot").out.String(), `digraph "create-order"`)
	equal(t, "format", decode[map[string]string](p.run(0, "graph", "create-order", "--format", "svg", "--json"))["format"], "svg")

	p.run(0, "graph", "create-order", "-o", "order.SVG")
	p.refuses(2, []string{"graph", "create-order", "--format", "png", "-o", "order.SVG"}, "mermaid, dot or svg")
	p.refuses(2, []string{"graph", "create-order", "-o", "order.png"}, "--format")
	p.refuses(2, []string{"graph", "create-ordre"}, "create-order")
	picture, err := os.ReadFile(p.path("order.SVG"))
	must(t, err)
	contains(t, string(picture), "<svg xmlns")
	equal(t, "stores", len(p.stores()), 0)
}

func TestServeRefusesBadSettingsBeforeMakingAStore(t *testing.T) {
	p := newSandbox(t)
	p.refuses(2, []string{"serve", "--broker", "sandbox", "--listen", "0.0.0.0:0"}, "without a token", "SAGARUN_TOKEN")
	p.refuses(2, []string{"serve", "--broker", "sandbox", "--listen", "127.0.0.1:0", "--tls-cert", "none.pem", "--tls-key", "none.key"}, "none.pem")
	equal(t, "stores", len(p.stores()), 0)
}

func TestCommandsCarryTheirTokenToTheServer(t *testing.T) {
	host := newSandbox(t)
	bare := slices.Clip(slices.Clone(host.env))
	host.env = append(host.env, "SAGARUN_TOKEN=full-token", "SAGARUN_READ_TOKEN=read-token")
	serving := host.serve("--broker", "sandbox")
	as := func(token string) *project {
		return &project{TB: t, dir: t.TempDir(), env: append(bare, "SAGARUN_SERVER="+serving.url, token)}
	}
	started := as("SAGARUN_TOKEN=full-token").run(0, "start", "create-order", "--id", "a/b c", "--set", "orderTotal=9.00", "--json")
	contains(t, string(started.saga().Input), `"9.00"`)
	contains(t, started.err.String(), "sandbox:")

	reader := as("SAGARUN_READ_TOKEN=read-token")
	equal(t, "id", reader.show("a/b c").ID, "a/b c")
	reader.refuses(2, []string{"start", "create-order"}, "may only look")
	as("SAGARUN_TOKEN=").refuses(3, []string{"list"}, "needs a token")

	page, err := http.Get(serving.url)
	must(t, err)
	must(t, page.Body.Close())
	equal(t, "the dashboard's status", page.StatusCode, http.StatusOK)

	serving.signal(syscall.SIGTERM).exits(0)
	equal(t, "a token is in the log", strings.Contains(serving.err.String(), "-token"), false)
}
