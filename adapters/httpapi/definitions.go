package httpapi

import (
	"cmp"
	"net/http"

	"github.com/sagarun/sagarun/internal/apiwire"
	"github.com/sagarun/sagarun/internal/core"
	"github.com/sagarun/sagarun/internal/graph"
	"github.com/sagarun/sagarun/internal/value"
	"github.com/sagarun/sagarun/internal/wire"
	"github.com/sagarun/sagarun/runtime"
)

func listDefinitions(c *call) error {
	list := apiwire.List[apiwire.Definition]{Items: []apiwire.Definition{}}
	specs := c.Engine.Specs()
	if specs == nil {
		return c.send(http.StatusOK, list)
	}
	for _, def := range specs.Definitions() {
		item := apiwire.Definition{Name: def.Name, Kind: "saga", Description: def.Description, Revision: def.Revision}
		if def.Choreography != nil {
			item.Kind = "choreography"
		}
		if def.Input != nil {
			item.InputSchema = value.Encode(def.Input.Doc)
		}
		list.Items = append(list.Items, item)
	}
	return c.send(http.StatusOK, list)
}

func drawDefinition(c *call) error {
	specs := c.Engine.Specs()
	if specs == nil {
		return apiwire.NotFound.New("the server has no spec directory loaded")
	}
	def, err := specs.Definition(c.r.PathValue("name"))
	if err != nil {
		return apiwire.NotFound.New("%v", err)
	}
	format := cmp.Or(c.query.Get("format"), "svg")
	text, err := graph.Draw(def, format)
	switch {
	case err != nil:
		return apiwire.Malformed.New("%v", err)
	case format == "svg":
		return c.sendPicture(text)
	}
	return c.sendText("text/plain; charset=utf-8", text)
}

// drawSaga draws the revision that the saga runs on, which may not be the current one.
func drawSaga(c *call) error {
	id, err := c.sagaID()
	if err != nil {
		return err
	}
	saga, err := c.Engine.Get(c.ctx, id)
	if err != nil {
		return err
	}
	def, err := c.Engine.Revision(c.ctx, saga.Revision)
	if err != nil {
		return err
	}
	return c.sendPicture(graph.SVG(def, runOf(saga)))
}

func runOf(saga *runtime.Saga) *graph.Run {
	run := &graph.Run{Status: core.Status(saga.Status), Unanswered: map[string]bool{}}
	for _, s := range saga.Steps {
		run.Steps = append(run.Steps, core.Progress{Path: s.Name, Status: core.Status(s.Status), Attempts: s.Attempts, UndoAttempts: s.CompensationAttempts})
	}
	for _, e := range saga.History {
		if e.Phase != wire.Compensation && (e.Type == core.DidSend || e.Type == core.DidReply || e.Type == core.DidResolve) {
			run.Unanswered[e.Step] = e.Type == core.DidSend
		}
	}
	return run
}

func (c *call) sendPicture(svg string) error {
	c.w.Header().Set("Content-Security-Policy", "default-src 'none'; frame-ancestors 'none'; style-src "+graph.StyleHash())
	return c.sendText("image/svg+xml", svg)
}
