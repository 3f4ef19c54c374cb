package httpapi

import (
	"bufio"
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"strings"
	"testing"
	"time"

	"github.com/sagarun/sagarun/internal/apitest"
	"github.com/sagarun/sagarun/internal/testenv"
	"github.com/sagarun/sagarun/internal/wire"
	"github.com/sagarun/sagarun/runtime"
)

func TestStartIsSafeToRepeatAndKeepsDigits(t *testing.T) {
	s := newServer(t, Config{})
	const input = `{"n":[3544790567247868102,100.00,0.1234567890123456789,1E400],"t":"<&>"}`
	start := `{"saga":"order","id":"one","input":` + input + `}`
	s.do("POST /v1/sagas?wait=1m", start).has(t, 201, `"output":`+input)
	s.do("POST /v1/sagas", start).has(t, 200, `"status":"completed"`)
	s.do("POST /v1/sagas", `{"saga":"order","id":"one"}`).has(t, 409, "one")
	s.do("POST /v1/sagas?wait=10ms", `{"saga":"order","id":null,"input":{"hold":true}}`).has(t, 201, `"status":"running"`)
}

func TestAnyIDCanBeReached(t *testing.T) {
	s := newServer(t, Config{})
	for _, id := range []string{apitest.Awkward, "a//b/", "/a", "../x", "100%", "%2F", "-", "x/retry", "注文", "/"} {
		quoted, _ := json.Marshal(id)
		created := s.do("POST /v1/sagas", fmt.Sprintf(`{"saga":"order","id":%s,"input":{"hold":true}}`, quoted))
		paths := []string{created.header.Get("Location"), "/v1/sagas/-?id=" + url.QueryEscape(id)}
		if id != "/" { // which the router takes for the end of a directory
			paths = append(paths, "/v1/sagas/"+url.PathEscape(id))
		}
		for _, path := range paths {
			var saga runtime.Saga
			if r := s.do("GET "+path, ""); json.Unmarshal([]byte(r.body), &saga) != nil || saga.ID != id {
				t.Errorf("%s gives %.200s, not saga %q", path, r.body, id)
			}
		}
		path, query, _ := strings.Cut(paths[len(paths)-1], "?")
		s.do("POST "+path+"/abort?wait=1m&"+query, "").has(t, 200, `"status":"compensated"`)
	}
}

func TestMistakesAreExplainedAndChangeNothing(t *testing.T) {
	s := newServer(t, Config{})
	s.Order("held", `{"hold":true}`, runtime.Running)
	for _, c := range []struct {
		line, body string
		status     int
		detail     string
	}{
		{"POST /v1/sagas", ``, 422, `"saga" is required`},
		{"POST /v1/sagas", `{"saga":"order",}`, 400, "not JSON"},
		{"POST /v1/sagas", `{"saga":"order"} {}`, 400, "not JSON"},
		{"POST /v1/sagas", `saga=order`, 400, "not JSON"},
		{"POST /v1/sagas", `["order"]`, 422, "a JSON object"},
		{"POST /v1/sagas", `{"saga":"order","inptu":{}}`, 422, `did you mean "input"`},
		{"POST /v1/sagas", `{"Saga":"order"}`, 422, `did you mean "saga"`},
		{"POST /v1/sagas", `{"saga":"order","id":"a","id":"b"}`, 422, "twice"},
		{"POST /v1/sagas", `{"saga":"order","id":42}`, 422, "must be a string"},
		{"POST /v1/sagas", `{"saga":"order","id":""}`, 422, `"id" is empty`},
		{"POST /v1/sagas", `{"saga":"order","id":"\ud800"}`, 422, `"id" is not usable`},
		{"POST /v1/sagas", `{"saga":"order","id":"` + "\xff" + `"}`, 422, `"id" is not usable`},
		{"POST /v1/sagas", `{"saga":"order","id":"` + strings.Repeat("x", 129) + `"}`, 422, "128"},
		{"POST /v1/sagas", `{"saga":"ordre"}`, 422, `"order"`},
		{"POST /v1/sagas", `{"saga":"order","input":{"total":1}}`, 422, "total"},
		{"POST /v1/sagas", `{"saga":"order","input":{"a":1,"a":2}}`, 422, `"a"`},
		{"POST /v1/sagas", `{"saga":"order","input":{"n":1e9999999}}`, 422, "400"},
		{"POST /v1/sagas", `{"saga":"order","input":` + strings.Repeat("[", 100_000), 400, "64"},
		{"POST /v1/sagas", `{"saga":"order","input":{"t":"` + strings.Repeat("x", 1<<20) + `"}}`, 422, "limit"},
		{"POST /v1/sagas?wait=10", `{"saga":"order"}`, 400, "such as 10s"},
		{"POST /v1/sagas?wait=2h", `{"saga":"order"}`, 400, "at most 1h"},
		{"POST /v1/sagas?dry_run=true", `{"saga":"order"}`, 400, "unknown parameter"},
		{"POST /v1/batch", `{"items":{}}`, 422, "a list"},
		{"POST /v1/sagas/held/abort?dryrun=true", ``, 400, `did you mean "dry_run"`},
		{"POST /v1/sagas/held/abort?dry_run=yes", ``, 400, "true or false"},
		{"POST /v1/sagas/held/abort?dry_run=false&dry_run=true", ``, 400, "twice"},
		{"POST /v1/sagas/held/abort", `{"dry_run":true}`, 422, "this route takes reason"},
		{"POST /v1/sagas/other/abort?id=held", ``, 400, "write -"},
		{"POST /v1/sagas/held/retry", ``, 409, "not stuck"},
		{"POST /v1/sagas/held/resolve", `{"as":"done"}`, 422, "success or failure"},
		{"GET /v1/sagas/held/abort", ``, 405, "takes POST"},
		{"GET /v1/sagas/a/b", ``, 404, "%2F"},
		{"GET /v1/sagas/%00%ff", ``, 404, "no saga"},
		{"GET /v1/sagas?status=stuk", ``, 400, "not a status"},
		{"GET /v1/sagas?limit=-1", ``, 400, "from 1 to 1000"},
		{"GET /v1/sagas?cursor=x", ``, 400, "not a cursor"},
		{"GET /v1/sagas?since=yesterday", ``, 400, "such as 2h"},
		{"GET /v1/definitions/order/graph?format=png", ``, 400, "mermaid, dot or svg"},
	} {
		t.Run(fmt.Sprintf("%s %.40s", c.line, c.body), func(t *testing.T) { s.do(c.line, c.body).has(t, c.status, c.detail) })
	}
	s.do("POST /v1/sagas/held/abort?dry_run&wait=1h", "").has(t, 200, `"changed":true,"dry_run":true`)
	s.do("GET /v1/sagas/held", "").has(t, 200, `"status":"running"`)
	if n := s.sagas(); n != 1 {
		t.Errorf("there are %d sagas", n)
	}
}

func TestBodyOfUnknownLengthIsBounded(t *testing.T) {
	s := newServer(t, Config{})
	body := io.MultiReader(strings.NewReader(`{"saga":"order"}`), strings.NewReader(strings.Repeat(" ", int(s.api.maxBody))))
	r, err := send(http.DefaultClient, s.request("POST /v1/sagas", body))
	if err != nil {
		t.Fatal(err)
	}
	r.has(t, 413, "max_size")

	if s.api.bodies.Acquire(t.Context(), bodyBudget) != nil {
		t.Fatal("the refused body is still charged")
	}
	s.do("POST /v1/sagas", `{"saga":"order"}`).has(t, 429, "large requests")
}

func TestListFiltersAndThroughput(t *testing.T) {
	s := newServer(t, Config{})
	s.Order("a-1", `{}`, runtime.Completed)
	s.Order("a-2", `{"fail":"charge"}`, runtime.Compensated)
	s.Order("b-1", `{"fail":"ship"}`, runtime.Stuck)
	s.sql(`UPDATE sagas SET created_at = ? WHERE id = 'a-1'`, time.Now().Add(-10*time.Minute).UnixMicro())
	for query, want := range map[string]string{
		"": "b-1 a-2 a-1", "saga=&status=&limit=&cursor=": "b-1 a-2 a-1", "status=stuck,completed": "b-1 a-1", "status=stuck&status=completed": "b-1 a-1",
		"saga=other": "", "prefix=a-": "a-1 a-2", "since=9m": "b-1 a-2", "since=2001-01-01T00:00:00%2B01:00": "b-1 a-2 a-1", "limit=1": "b-1",
	} {
		var page runtime.Page[runtime.Summary]
		r := s.do("GET /v1/sagas?"+query, "")
		r.has(t, 200, `"items":[`)
		_ = json.Unmarshal([]byte(r.body), &page)
		var ids []string
		for _, saga := range page.Items {
			ids = append(ids, saga.ID)
		}
		if got := strings.Join(ids, " "); got != want {
			t.Errorf("?%s lists %q, want %q", query, got, want)
		}
	}
	var minutes struct{ Items []runtime.Minute }
	if err := json.Unmarshal([]byte(s.do("GET /v1/throughput", "").body), &minutes); err != nil || len(minutes.Items) != 30 {
		t.Fatal(err, minutes)
	}
	if got := fmt.Sprint(minutes.Items[0].Started, minutes.Items[1].Started, minutes.Items[10].Started); got != "map[order:map[compensated:1 stuck:1]] map[] map[order:map[completed:1]]" {
		t.Errorf("minutes 0, 1 and 10 are %s", got)
	}
}

func TestEventsArriveAsTheyHappen(t *testing.T) {
	s := newServer(t, Config{})
	s.Order("held", `{"hold":true}`, runtime.Running)
	response, err := http.DefaultClient.Do(s.request("GET /v1/sagas/held/events", nil, "Last-Event-ID: 2"))
	if err != nil {
		t.Fatal(err)
	}
	defer response.Body.Close()
	var text string
	for lines := bufio.NewScanner(response.Body); lines.Scan(); {
		if text += lines.Text() + "\n"; strings.Contains(lines.Text(), "waiting_for_event") {
			s.do("POST /v1/sagas/held/signal", `{"event":"Approved","input":{"n":1.10}}`).has(t, 200, `"changed":true`)
		}
	}
	for part, wanted := range map[string]bool{"id: 2\n": false, "id: 3\nevent: history\ndata: {": true, `{"n":1.10}`: true, "event: end\ndata: {\"status\":\"completed\"}\n\n": true} {
		if strings.Contains(text, part) != wanted {
			t.Errorf("having %q should be %v:\n%s", part, wanted, text)
		}
	}
}

func TestWaitsCannotShutOutTheOperator(t *testing.T) {
	s := newServer(t, Config{MaxRequests: 1})
	held := s.later("POST /v1/sagas?wait=1h", `{"saga":"order","id":"held","input":{"hold":true}}`)
	s.Await("held", runtime.Running)

	refused := s.do("POST /v1/sagas?wait=1s", `{"saga":"order"}`)
	if refused.has(t, 429, "which is the limit"); refused.header.Get("Retry-After") == "" || s.sagas() != 1 {
		t.Error("the refusal has no Retry-After, or started a saga")
	}
	s.do("POST /v1/sagas/held/abort", "").has(t, 200, `"changed":true`)
	(<-held).has(t, 201, `"status":"compensated"`)
	testenv.Eventually(t, "the slot to be free", func() bool { return s.do("GET /v1/sagas/held?wait=1s", "").status == http.StatusOK })
}

func TestDiagramTellsAStepThatWorkedFromOneThatWasSilent(t *testing.T) {
	s := newServer(t, Config{})
	s.Order("declined", `{"fail":"charge"}`, runtime.Compensated)
	s.do("GET /v1/sagas/declined/graph", "").has(t, 200, `class="node step is-completed" data-step="reserve"`)

	s.Broker.Script(func(*wire.Message) *wire.Delivery { return nil })
	s.do("POST /v1/sagas", `{"saga":"order","id":"silent"}`).has(t, 201, "running")
	s.do("POST /v1/sagas/silent/abort", "").has(t, 200, "compensating")
	picture := s.do("GET /v1/sagas/silent/graph", "")
	picture.has(t, 200, `class="node step is-abandoned" data-step="reserve"`)
	picture.has(t, 200, `class="node undo is-compensating" data-step="reserve"`)
}

func TestThroughputStopsEarlyOnABusyStore(t *testing.T) {
	s := newServer(t, Config{})
	s.Order("first", `{}`, runtime.Completed)
	s.sql(`WITH RECURSIVE series (n) AS (SELECT 1 UNION ALL SELECT n + 1 FROM series WHERE n < 30001)
		INSERT INTO sagas (key, id, name, revision, status, reason, version, created_at, updated_at)
		SELECT n, n, 'order', '', 'completed', '', 1, ?, 0 FROM series`, time.Now().Add(-2*time.Minute).UnixMicro())
	minutes, err := s.Throughput(t.Context())
	if err != nil || len(minutes) > 5 || minutes[len(minutes)-1].Started["order"][runtime.Completed] != 30001 {
		t.Errorf("got %v, %v", minutes, err)
	}
}
