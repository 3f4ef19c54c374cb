package httpapi

import (
	"context"
	"net/http"
	"strings"

	"github.com/sagarun/sagarun/internal/apiwire"
	"github.com/sagarun/sagarun/internal/dashboard"
	"github.com/sagarun/sagarun/runtime"
)

type route struct {
	method, path string
	needs        access
	// query lists the parameters that it takes, with spaces between.
	query  string
	handle func(*call) error
}

// routes is held to the OpenAPI document by a test.
func (a *api) routes() []route {
	const get, post = http.MethodGet, http.MethodPost
	routes := []route{
		{post, "/v1/sagas", operator, "wait", startSaga},
		{post, "/v1/batch", operator, "", startBatch},
		{get, "/v1/sagas", reader, "saga status since prefix limit cursor", listSagas},
		{get, "/v1/sagas/{id}", reader, "id wait", getSaga},
		{get, "/v1/sagas/{id}/events", reader, "id after", followSaga},
		{get, "/v1/sagas/{id}/graph", reader, "id", drawSaga},
		{get, "/v1/counts", reader, "", getCounts},
		{get, "/v1/throughput", reader, "", getThroughput},
		{get, "/v1/definitions", reader, "", listDefinitions},
		{get, "/v1/definitions/{name}/graph", reader, "format", drawDefinition},
		{get, "/v1/locks", reader, "limit cursor", listLocks},
		{get, "/v1/parked", reader, "limit cursor", listParked},
		{get, "/v1/parked/{number}", reader, "", getParked},
		{post, "/v1/parked/{number}/replay", operator, "", actOnParked(a.Engine.ReplayParked)},
		{post, "/v1/parked/{number}/drop", operator, "", actOnParked(a.Engine.DropParked)},
		{get, "/v1/info", reader, "", getInfo},
		{get, "/healthz", anyone, "", getHealth},
		{get, "/readyz", anyone, "", getReadiness},
		{get, "/openapi.json", anyone, "", getOpenAPI},
	}
	for _, verb := range []runtime.Verb{runtime.Retry, runtime.Abort, runtime.Resolve, runtime.Signal, runtime.Migrate} {
		routes = append(routes, route{post, "/v1/sagas/{id}/" + string(verb), operator, "id dry_run wait", actOnSaga(verb)})
	}
	if a.Metrics != nil {
		routes = append(routes, route{get, "/metrics", reader, "", getMetrics})
	}
	return routes
}

func (a *api) newMux() *http.ServeMux {
	mux, methods := http.NewServeMux(), map[string][]string{}
	handle := func(method, path string, h http.Handler) {
		mux.Handle(method+" "+path, h)
		methods[path] = append(methods[path], method)
	}
	for _, rt := range a.routes() {
		handle(rt.method, rt.path, a.handler(rt.serve))
	}
	pages := dashboard.Handler()
	for _, path := range []string{"/{$}", "/assets/{file}"} {
		handle(http.MethodGet, path, a.handler(func(c *call) error { return c.delegate(pages) }))
	}

	for path, allowed := range methods {
		mux.Handle(path, a.handler(func(c *call) error {
			c.w.Header().Set("Allow", strings.Join(allowed, ", "))
			return apiwire.WrongMethod.New("this route takes %s, not %.20s", strings.Join(allowed, " or "), c.r.Method)
		}))
	}
	mux.Handle("/", a.handler(func(c *call) error {
		return apiwire.NoRoute.New("there is no route %.200q; /openapi.json lists them, and a slash in an id is written %%2F", c.r.URL.EscapedPath())
	}))
	return mux
}

func (a *api) handler(serve func(*call) error) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		c := a.newCall(w, r)
		defer c.release()
		if err := serve(c); err != nil {
			c.fail(err)
		}
	})
}

func (rt route) serve(c *call) error {
	if err := c.authorize(rt.needs); err != nil {
		return err
	}
	// Probes and scrapes must get through when the server is at its busiest.
	if strings.HasPrefix(rt.path, "/v1/") {
		if err := c.parseQuery(strings.Fields(rt.query)); err != nil {
			return err
		}
		if err := c.admit(rt.holds(c)); err != nil {
			return err
		}
	}
	if rt.method == http.MethodPost {
		if err := c.readBody(); err != nil {
			return err
		}
	}
	var cancel context.CancelFunc
	c.ctx, cancel = context.WithTimeout(c.r.Context(), c.Timeout)
	defer cancel()
	return rt.handle(c)
}

// holds reports whether the call may be held until a saga ends.
func (rt route) holds(c *call) bool { return c.wait > 0 || strings.HasSuffix(rt.path, "/events") }
