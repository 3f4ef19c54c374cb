package e2e

import (
	"encoding/hex"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"regexp"
	"slices"
	"strings"
	"sync"
	"syscall"
	"testing"

	otlp "go.opentelemetry.io/proto/otlp/trace/v1"
	"google.golang.org/protobuf/proto"

	"github.com/sagarun/sagarun/runtime"
)

func (s server) metrics() string {
	s.Helper()
	response, err := http.Get(s.url + "/metrics")
	must(s, err)
	defer response.Body.Close()
	text, err := io.ReadAll(response.Body)
	must(s, err)
	return string(text)
}

func TestMetricsAndLogs(t *testing.T) {
	onBothStores(t, func(s *shop) {
		s.hurry("authorize-card")
		serving := s.serve()
		s.start("o1", "--detach").exits(0)
		first := s.expect(approval[0])
		equal(s, "a traceparent with tracing off", first.Headers["traceparent"], nil)
		first.succeed()
		first.succeed()
		first.reply("success", "", "not JSON")
		s.expect("CreateTicket").fail("Closed")
		s.succeed("RejectOrder")
		s.reaches("o1", runtime.Compensated)
		s.start("o2", "--detach").exits(0)
		s.succeed(approval[:2]...)
		s.reaches("o2", runtime.Stuck)

		metrics := serving.metrics()
		contains(s, metrics,
			`sagarun_sagas_ended_total{saga="create-order",status="compensated"} 1`,
			`sagarun_sagas_ended_total{saga="create-order",status="completed"} 0`,
			`sagarun_sagas{saga="create-order",status="stuck"} 1`,
			`sagarun_step_duration_seconds_count{outcome="success",phase="action",saga="create-order",step="verify-consumer"} 2`,
			`sagarun_step_timeouts_total{saga="create-order",step="authorize-card"} 2`,
			`sagarun_late_replies_total{saga="create-order"} 1`,
			"sagarun_parked_messages 1\n", "sagarun_outbox_messages 0\n", "sagarun_store_up 1\n", "sagarun_broker_up 1\n")

		// The manual has every metric, and neither it nor the alerts name any other.
		manual := shipped(s, "docs/monitoring.md")
		for _, m := range regexp.MustCompile(`# TYPE (sagarun_\w+)`).FindAllStringSubmatch(metrics, -1) {
			contains(s, manual, "`"+m[1]+"`")
		}
		for _, name := range regexp.MustCompile(`sagarun_\w+`).FindAllString(manual+shipped(s, "examples/monitoring/alerts.yml"), -1) {
			contains(s, metrics, "\n"+name)
		}
		contains(s, serving.err.String(), `msg="saga stuck" saga_id=o2`)
		equal(s, "a payload is in the log or the metrics", strings.Contains(serving.err.String()+metrics, "orderTotal"), false)
	})
}

// collector takes spans as an OpenTelemetry collector does.
type collector struct {
	mu    sync.Mutex
	spans []*otlp.Span
}

func (c *collector) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	var data otlp.TracesData
	if body, err := io.ReadAll(r.Body); err != nil || proto.Unmarshal(body, &data) != nil {
		w.WriteHeader(http.StatusBadRequest)
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	for _, resource := range data.ResourceSpans {
		for _, scope := range resource.ScopeSpans {
			c.spans = append(c.spans, scope.Spans...)
		}
	}
}

func TestASagaAndItsChildAreOneTraceAcrossRestarts(t *testing.T) {
	s, c := newShop(t), &collector{}
	endpoint := httptest.NewServer(c)
	defer endpoint.Close()
	s.env = append(s.env, "OTEL_EXPORTER_OTLP_ENDPOINT="+endpoint.URL)
	s.spec("outer.yaml", `{version: 1, saga: outer, steps: [{name: inner, pivot: true, call: create-order, with: "${input}"}]}`)
	s.run(0, "start", "outer", "--detach", "--id", "o1", "--input", order)

	parents := map[string]string{}
	for _, commandType := range approval {
		serving := s.serve()
		command := s.expect(commandType)
		parents[commandType] = fmt.Sprint(command.Headers["traceparent"])
		serving.signal(syscall.SIGTERM).exits(0)
		command.succeed()
	}
	s.run(0, "start", "outer", "--id", "o1", "--input", order)

	c.mu.Lock()
	defer c.mu.Unlock()
	names := map[string]string{}
	for _, span := range c.spans {
		names[string(span.SpanId)] = span.Name
	}
	var tree []string
	for _, span := range c.spans {
		equal(t, "the trace of "+span.Name, hex.EncodeToString(span.TraceId), hex.EncodeToString(c.spans[0].TraceId))
		equal(t, "a payload is in "+span.Name, strings.Contains(span.String(), "18.50"), false)
		tree = append(tree, names[string(span.ParentSpanId)]+" > "+span.Name)
		if _, commandType, ok := strings.Cut(span.Name, "."); ok {
			equal(t, "the traceparent of "+commandType, parents[commandType], fmt.Sprintf("00-%x-%x-01", span.TraceId, span.SpanId))
		}
	}
	slices.Sort(tree)
	equal(t, "the trace", strings.Join(tree, "\n"), ` > outer
create-order > accounting.Authorize
create-order > consumer.ValidateOrderByConsumer
create-order > kitchen.ConfirmCreateTicket
create-order > kitchen.CreateTicket
create-order > order.ApproveOrder
create-order > started
outer > create-order
outer > started`)
}

func TestAMistakeInTheOTELVariablesStopsNoSaga(t *testing.T) {
	p := newSandbox(t)
	p.env = append(p.env, "OTEL_EXPORTER_OTLP_ENDPOINT=localhost:4317")
	contains(t, p.run(0, "start", "create-order").err.String(), "tracing is off", "must start with http://")
}
