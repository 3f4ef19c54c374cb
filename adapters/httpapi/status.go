package httpapi

import (
	_ "embed"
	"net/http"
	"sync"

	"github.com/sagarun/sagarun/internal/apiwire"
	"github.com/sagarun/sagarun/internal/value"
	"github.com/sagarun/sagarun/internal/yamldoc"
)

func getInfo(c *call) error {
	info := apiwire.Info{Version: c.Version, Sandbox: c.Engine.Sandbox(), ReadOnly: c.access < operator, MaxSize: c.Engine.MaxSize()}
	if err := c.Engine.Ready(c.ctx); err != nil {
		info.Trouble = err.Error()
	}
	return c.send(http.StatusOK, info)
}

var healthy = map[string]string{"status": "ok"}

func getHealth(c *call) error { return c.send(http.StatusOK, healthy) }

func getReadiness(c *call) error {
	err := c.Engine.Ready(c.ctx)
	if err != nil && c.access == anyone {
		// The reason names hosts, which are not for strangers.
		return apiwire.Unavailable.New("the server is not ready; ask with a token to learn why")
	}
	return c.answer(healthy, err)
}

func getMetrics(c *call) error { return c.delegate(c.Metrics) }

//go:embed openapi.yaml
var openAPISource []byte

var openAPI = sync.OnceValue(func() string {
	document, _ := yamldoc.Parse("openapi.yaml", openAPISource) // a test shows that it has no findings
	return string(value.Encode(document.Value()))
})

func getOpenAPI(c *call) error { return c.sendText("application/json", openAPI()) }
