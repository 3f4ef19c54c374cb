package httpapi

import (
	"bufio"
	"fmt"
	"io"
	"maps"
	"net"
	"net/http"
	"reflect"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/santhosh-tekuri/jsonschema/v6"

	"github.com/sagarun/sagarun/internal/apiwire"
	"github.com/sagarun/sagarun/internal/store"
	"github.com/sagarun/sagarun/internal/value"
	"github.com/sagarun/sagarun/internal/wire"
	"github.com/sagarun/sagarun/internal/yamldoc"
	"github.com/sagarun/sagarun/runtime"
)

// part is a place in the OpenAPI document.
type part struct {
	root, value any
	pointer     string
}

func document(t *testing.T) part {
	t.Helper()
	if _, findings := yamldoc.Parse("openapi.yaml", openAPISource); len(findings) > 0 {
		t.Fatal(findings)
	}
	root, err := value.Decode([]byte(openAPI()))
	if err != nil {
		t.Fatal(err)
	}
	return part{root: root, value: root}
}

// at goes down by keys, and follows references.
func (p part) at(keys ...string) part {
	for _, key := range keys {
		p.pointer += "/" + strings.NewReplacer("/", "~1", "{", "%7B", "}", "%7D").Replace(key)
		if i, err := strconv.Atoi(key); err == nil && i < len(p.list()) {
			p.value = p.list()[i]
		} else {
			p.value = p.object()[key]
		}
		if ref, ok := p.object()["$ref"].(string); ok {
			p = part{root: p.root, value: p.root}.at(strings.Split(ref, "/")[1:]...)
		}
	}
	return p
}

func (p part) object() map[string]any { object, _ := p.value.(map[string]any); return object }
func (p part) list() []any            { list, _ := p.value.([]any); return list }
func (p part) keys() []string         { return slices.Sorted(maps.Keys(p.object())) }

func (p part) operation(rt route) part { return p.at("paths", rt.path, strings.ToLower(rt.method)) }

// fields lists a schema's properties, each with ! after it if it is required.
func (p part) fields() (names []string) {
	for i := range p.at("allOf").list() {
		names = append(names, p.at("allOf", strconv.Itoa(i)).fields()...)
	}
	for _, name := range p.at("properties").keys() {
		names = append(names, marked(name, slices.Contains(p.at("required").list(), any(name))))
	}
	return names
}

func marked(name string, required bool) string {
	if required {
		return name + "!"
	}
	return name
}

func same(t *testing.T, what string, documented, actual []string) {
	t.Helper()
	slices.Sort(documented)
	slices.Sort(actual)
	if !slices.Equal(documented, actual) {
		t.Errorf("%s\ndocumented: %v\n    actual: %v", what, documented, actual)
	}
}

func TestDocumentHasTheRoutesAndTheirParameters(t *testing.T) {
	doc, s := document(t), newServer(t, Config{})
	var documented, actual []string
	for _, path := range doc.at("paths").keys() {
		for _, method := range doc.at("paths", path).keys() {
			if method != "parameters" {
				documented = append(documented, strings.ToUpper(method)+" "+path)
			}
		}
	}
	for _, rt := range s.api.routes() {
		actual = append(actual, rt.method+" "+rt.path)
		var query []string
		for _, owner := range []part{doc.at("paths", rt.path), doc.operation(rt)} {
			for i := range owner.at("parameters").list() {
				p := owner.at("parameters", strconv.Itoa(i)).object()
				if name := fmt.Sprint(p["name"]); p["in"] == "query" {
					query = append(query, name)
				} else if !strings.Contains(rt.path, "{"+name+"}") {
					t.Errorf("%s has no parameter %s", rt.path, name)
				}
			}
		}
		same(t, "the query of "+rt.path, query, strings.Fields(rt.query))
		if open := doc.operation(rt).at("security").value != nil; open != (rt.needs == anyone) {
			t.Errorf("the security of %s is wrongly documented", rt.path)
		}
	}
	same(t, "routes", documented, actual)
}

func TestDocumentHasTheFieldsOfEveryBody(t *testing.T) {
	doc := document(t)
	types := map[string]any{
		"Problem": apiwire.Problem{}, "Start": runtime.Start{}, "Started": apiwire.Started{}, "Summary": runtime.Summary{},
		"Saga": runtime.Saga{}, "Acted": apiwire.Acted{}, "Step": runtime.Step{}, "Awaited": runtime.Awaited{}, "Event": runtime.Event{},
		"Count": runtime.Count{}, "Minute": runtime.Minute{}, "Definition": apiwire.Definition{}, "Lock": runtime.Lock{},
		"Parked": runtime.Parked{}, "Info": apiwire.Info{}, "SummaryPage": runtime.Page[runtime.Summary]{},
		"LockPage": runtime.Page[runtime.Lock]{}, "ParkedPage": runtime.Page[runtime.Parked]{},
	}
	same(t, "schemas", doc.at("components", "schemas").keys(), append(slices.Collect(maps.Keys(types)), "Status"))
	for name, v := range types {
		var actual []string
		for _, f := range reflect.VisibleFields(reflect.TypeOf(v)) {
			if key, options, _ := strings.Cut(f.Tag.Get("json"), ","); !f.Anonymous {
				actual = append(actual, marked(key, options == ""))
			}
		}
		same(t, name, doc.at("components", "schemas", name).fields(), actual)
	}

	requests := map[string][]apiwire.Field{"/v1/sagas": apiwire.StartFields(&runtime.Start{})}
	for _, verb := range []runtime.Verb{runtime.Retry, runtime.Abort, runtime.Resolve, runtime.Signal, runtime.Migrate} {
		requests["/v1/sagas/{id}/"+string(verb)] = apiwire.ActionFields(&runtime.Action{Verb: verb})
	}
	for path, fields := range requests {
		var actual []string
		for _, f := range fields {
			actual = append(actual, marked(f.Key, f.Required))
		}
		same(t, path, doc.at("paths", path, "post", "requestBody", "content", "application/json", "schema").fields(), actual)
	}
}

// audit holds each answer to the document, and notes the statuses seen.
type audit struct {
	*server
	doc      part
	compiler *jsonschema.Compiler
	seen     map[string]map[string]bool
}

func (a *audit) check(rt route, r reply) {
	a.t.Helper()
	name, status := rt.method+" "+rt.path, strconv.Itoa(r.status)
	if a.seen[name] == nil {
		a.seen[name] = map[string]bool{}
	}
	a.seen[name][status] = true
	response := a.doc.operation(rt).at("responses", status)
	for _, header := range response.at("headers").keys() {
		if r.header.Get(header) == "" {
			a.t.Errorf("%s: %s lacks %s", name, status, header)
		}
	}
	mediaType, _, _ := strings.Cut(r.header.Get("Content-Type"), ";")
	switch schema := response.at("content", mediaType, "schema"); {
	case schema.value == nil && r.body != "":
		a.t.Errorf("%s: %s as %s is not documented: %.200s", name, status, mediaType, r.body)
	case strings.HasSuffix(mediaType, "json"):
		body, err := value.Decode([]byte(r.body))
		if err == nil {
			err = a.compiler.MustCompile("openapi.json#" + schema.pointer).Validate(body)
		}
		if err != nil {
			a.t.Errorf("%s: %s: %v", name, status, err)
		}
	}
}

var goodBodies = map[string]string{
	"/v1/sagas":              `{"saga":"order","id":"ID"}`,
	"/v1/batch":              `{"items":[{"saga":"order"},{"saga":"none"}]}`,
	"/v1/sagas/{id}/resolve": `{"as":"success"}`,
	"/v1/sagas/{id}/signal":  `{"event":"Approved"}`,
}

// line gives a sound request about a saga, or about a parked message.
func (rt route) line(id, number string) (line, body string) {
	line = rt.method + " " + strings.NewReplacer("{id}", id, "{number}", number, "{name}", "order").Replace(rt.path)
	return line, strings.Replace(goodBodies[rt.path], "ID", id, 1)
}

// each sends every route a request about a saga or a parked message.
func (a *audit) each(id, number, query string, headers ...string) {
	a.t.Helper()
	for _, rt := range a.api.routes() {
		line, body := rt.line(id, number)
		if rt.needs == operator && strings.Contains(rt.query, "dry_run") && query == "" {
			line += "?dry_run"
		}
		if !strings.HasSuffix(line, "/held/events") { // it would never end
			a.check(rt, a.do(line+query, body, headers...))
		}
	}
}

func TestEveryAnswerIsDocumentedAndEveryDocumentedAnswerIsGiven(t *testing.T) {
	t.Parallel()
	a := &audit{server: newServer(t, Config{}), doc: document(t), compiler: jsonschema.NewCompiler(), seen: map[string]map[string]bool{}}
	a.compiler.AssertFormat()
	if err := a.compiler.AddResource("openapi.json", a.doc.root); err != nil {
		t.Fatal(err)
	}
	a.meetSagas()
	a.meetBadRequests()
	a.meetTrouble()
	for _, rt := range a.api.routes() {
		name := rt.method + " " + rt.path
		same(t, "the statuses of "+name, a.doc.operation(rt).at("responses").keys(), slices.Collect(maps.Keys(a.seen[name])))
	}
}

func (a *audit) meetSagas() {
	a.Order("held", `{"hold":true,"lock":1}`, runtime.Running)
	a.Order("queued", `{"lock":1}`, runtime.Waiting)
	a.Order("stuck", `{"fail":"ship"}`, runtime.Stuck)
	a.Order("done", `{}`, runtime.Completed)
	a.Park(wire.Delivery{CorrelationID: "nobody", Body: []byte{0xff}})
	// This reply is parked for its body alone, so it can be replayed once that is mended.
	a.Park(wire.Delivery{CorrelationID: a.Await("done", runtime.Completed).History[1].MessageID, Outcome: wire.Success, Body: []byte("{")})
	a.sql(`UPDATE parked SET body = ? WHERE n = 2`, []byte("{}"))
	a.Revise()
	a.each("held", "1", "")
	a.each("stuck", "2", "")
	a.each("done", "3", "")
	for _, rt := range a.api.routes() {
		if line, body := rt.line("unknown", "none"); rt.path != "/v1/batch" {
			a.check(rt, a.do(strings.Replace(line, "/order/", "/unknown/", 1), strings.Replace(body, "unknown", "new", 1)))
		}
	}
}

func (a *audit) meetBadRequests() {
	a.each("done", "9", "?colour=red")
	a.each("done", "9", "", "Origin: http://other.test")
	guarded, impatient := serveWorld(a.t, a.World, Config{Token: fullToken}), serveWorld(a.t, a.World, Config{Timeout: 200 * time.Millisecond})
	for _, rt := range a.api.routes() {
		line, body := rt.line("done", "9")
		a.check(rt, guarded.do(line, body))
		if rt.method == http.MethodPost {
			a.check(rt, a.do(line, `{"colour":"red"}`))
			a.check(rt, a.stall(line, 1<<30))
			a.check(rt, impatient.stall(line, 10))
		}
	}
}

func (a *audit) meetTrouble() {
	a.sql(`UPDATE sagas SET state = ? WHERE id = 'done'`, []byte("junk"))
	a.each("done", "9", "")

	all := int64(a.api.MaxRequests)
	if a.api.requests.Acquire(a.t.Context(), all) != nil || a.api.waits.Acquire(a.t.Context(), all) != nil {
		a.t.Fatal("a slot was never given back")
	}
	a.each("done", "9", "")
	a.api.requests.Release(all)
	a.api.waits.Release(all)

	if err := a.Store.Close(); err != nil {
		a.t.Fatal(err)
	}
	a.each("stuck", "9", "")
}

func (s *server) sql(statement string, args ...any) {
	s.t.Helper()
	err := store.Update(s.t.Context(), s.Store, func(tx *store.Tx) error {
		tx.Exec(statement, args...)
		return nil
	})
	if err != nil {
		s.t.Fatal(err)
	}
}

// stall promises a body and sends none of it.
func (s *server) stall(line string, length int) reply {
	s.t.Helper()
	conn, err := net.Dial("tcp", strings.TrimPrefix(s.url, "http://"))
	if err != nil {
		s.t.Fatal(err)
	}
	defer conn.Close()
	fmt.Fprintf(conn, "%s HTTP/1.1\r\nHost: localhost\r\nContent-Length: %d\r\n\r\n", line, length)
	response, err := http.ReadResponse(bufio.NewReader(conn), nil)
	if err != nil {
		s.t.Fatalf("%s: %v", line, err)
	}
	defer response.Body.Close()
	body, _ := io.ReadAll(response.Body)
	return reply{response.StatusCode, response.Header, string(body)}
}
