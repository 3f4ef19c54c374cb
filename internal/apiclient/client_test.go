package apiclient

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
	"time"

	"github.com/sagarun/sagarun/adapters/httpapi"
	"github.com/sagarun/sagarun/internal/apitest"
	"github.com/sagarun/sagarun/internal/wire"
	"github.com/sagarun/sagarun/runtime"
)

type service interface {
	Start(context.Context, runtime.Start) (runtime.Started, error)
	StartAll(context.Context, []runtime.Start) ([]runtime.Started, error)
	Get(context.Context, string) (*runtime.Saga, error)
	Wait(context.Context, string) (runtime.Status, error)
	Follow(context.Context, string, func(runtime.Event)) (runtime.Status, error)
	List(context.Context, runtime.Query) (runtime.Page[runtime.Summary], error)
	Act(context.Context, string, runtime.Action) (bool, error)
	ListParked(context.Context, runtime.Paging) (runtime.Page[runtime.Parked], error)
	GetParked(context.Context, int64) (runtime.Parked, error)
	ReplayParked(context.Context, int64) error
	DropParked(context.Context, int64) error
}

func connect(t *testing.T, h http.Handler, token string) (*Client, *httptest.Server) {
	t.Helper()
	server := httptest.NewServer(h)
	t.Cleanup(server.Close)
	c, err := New(server.URL+"/", token)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(c.Close)
	return c, server
}

func handler(t *testing.T, w *apitest.World) http.Handler {
	t.Helper()
	h, err := httpapi.Handler(httpapi.Config{Engine: w.Engine, Token: "full", ReadToken: "read"})
	if err != nil {
		t.Fatal(err)
	}
	return h
}

// outcome is all that a command could make of a call.
func outcome(result any, err error) string {
	var text strings.Builder
	e := json.NewEncoder(&text)
	e.SetEscapeHTML(false)
	if err == nil {
		_ = e.Encode(result)
		return text.String()
	}
	for _, kind := range []error{runtime.ErrInvalid, runtime.ErrNotFound, runtime.ErrConflict, runtime.ErrRefused, runtime.ErrUnavailable} {
		if errors.Is(err, kind) {
			fmt.Fprintf(&text, "[%v] ", kind)
		}
	}
	return text.String() + err.Error()
}

func TestClientAnswersAsTheEngineDoes(t *testing.T) {
	w, ctx := apitest.New(t), t.Context()
	client, _ := connect(t, handler(t, w), "full")
	const input = `{"fail":"ship","n":[9223372036854775807,100.00],"t":"<&>\u2028"}`
	w.Order(apitest.Awkward, input, runtime.Stuck)
	w.Order("done", `{}`, runtime.Completed)
	w.Park(wire.Delivery{CorrelationID: "nobody", Body: []byte{0xff}})
	first, _ := w.List(ctx, runtime.Query{Paging: runtime.Paging{Limit: 1}})

	var calls []func(service) string
	for _, id := range []string{apitest.Awkward, "done", "unknown", "", "..", "/"} {
		calls = append(calls,
			func(s service) string { return outcome(s.Get(ctx, id)) },
			func(s service) string { return outcome(s.Wait(ctx, id)) },
			func(s service) string {
				var events []runtime.Event
				return outcome(s.Follow(ctx, id, func(e runtime.Event) { events = append(events, e) })) + outcome(events, nil)
			})
		for _, a := range []runtime.Action{
			{Verb: runtime.Retry}, {Verb: runtime.Retry, Step: "charge"}, {Verb: runtime.Abort, Reason: "no"}, {Verb: runtime.Migrate},
			{Verb: runtime.Resolve, Outcome: "success", Type: "T", Body: []byte(`{"a":1}`)}, {Verb: runtime.Resolve}, {Verb: runtime.Signal, Type: "Nope"},
		} {
			a.DryRun = true
			calls = append(calls, func(s service) string { return outcome(s.Act(ctx, id, a)) })
		}
	}
	for _, start := range []runtime.Start{
		{Saga: "order", ID: apitest.Awkward, Input: []byte(input)}, {Saga: "order", ID: "done"}, {Saga: "order", ID: "done", Input: []byte(`{"a":1}`)},
		{Saga: "ordre"}, {}, {Saga: "order", Input: []byte(`{"total":1}`)}, {Saga: "order", Input: []byte(`{},"id":"x"`)}, {Saga: "order", Input: []byte(`{"a":1,"a":1}`)},
		{Saga: "order", Input: []byte(`"` + strings.Repeat("x", 1<<20) + `"`)},
	} {
		calls = append(calls, func(s service) string { return outcome(s.Start(ctx, start)) })
	}
	for _, q := range []runtime.Query{
		{}, {Saga: "order", Statuses: []runtime.Status{runtime.Stuck, runtime.Running}}, {Statuses: []runtime.Status{"stuk"}}, {Prefix: "a/b c%"},
		{Since: first.Items[0].CreatedAt}, {Paging: runtime.Paging{Limit: 1}}, {Paging: runtime.Paging{Cursor: first.Next}}, {Paging: runtime.Paging{Limit: -1}},
	} {
		calls = append(calls, func(s service) string { return outcome(s.List(ctx, q)) })
	}
	calls = append(calls,
		func(s service) string { return outcome(s.ListParked(ctx, runtime.Paging{})) },
		func(s service) string { return outcome(s.GetParked(ctx, 1)) + outcome(s.GetParked(ctx, 2)) },
		func(s service) string {
			return outcome(nil, s.ReplayParked(ctx, 1)) + outcome(nil, s.DropParked(ctx, 2))
		})

	for i, call := range calls {
		if got, want := call(client), call(w.Engine); got != want {
			t.Errorf("call %d\nclient: %.400s\nengine: %.400s", i, got, want)
		}
	}

	if changed, err := client.Act(ctx, apitest.Awkward, runtime.Action{Verb: runtime.Resolve, Outcome: "success"}); !changed || err != nil {
		t.Errorf("resolve: %v, %v", changed, err)
	}
	w.Await(apitest.Awkward, runtime.Completed)
	if err := client.DropParked(ctx, 1); err != nil || !errors.Is(w.DropParked(ctx, 1), runtime.ErrNotFound) {
		t.Errorf("drop: %v", err)
	}
}

func TestStartAllSplitsItsRequestsAndAnswersEachStart(t *testing.T) {
	w := apitest.New(t)
	client, _ := connect(t, handler(t, w), "full")
	starts := make([]runtime.Start, 1100)
	for i := range starts {
		starts[i] = runtime.Start{Saga: "unknown", ID: fmt.Sprint(i)} // refusals are cheap
	}
	padded := func(n int) []byte { return []byte(`{"pad":"` + strings.Repeat("x", n) + `"}`) }
	good := map[int][]byte{0: nil, 1: padded(400_000), 2: padded(400_000), 3: padded(400_000), 1099: nil}
	for i, input := range good {
		starts[i].Saga, starts[i].Input = "order", input
	}
	starts[4] = runtime.Start{Saga: "order", ID: "4", Input: padded(2<<20 + 10)}
	starts[5] = runtime.Start{Saga: "order", ID: "\xff"}
	all, err := client.StartAll(t.Context(), starts)
	if err != nil || len(all) != len(starts) {
		t.Fatal(len(all), err)
	}
	for i, started := range all {
		if _, ok := good[i]; started.ID != starts[i].ID || started.New != ok || errors.Is(started.Err, runtime.ErrInvalid) == ok {
			t.Errorf("start %d: %+v", i, started)
		}
	}
}

func TestFollowStopsWithItsContext(t *testing.T) {
	w := apitest.New(t)
	client, _ := connect(t, handler(t, w), "full")
	w.Order("held", `{"hold":true}`, runtime.Running)
	ctx, cancel := context.WithCancel(t.Context())
	if _, err := client.Follow(ctx, "held", func(runtime.Event) { cancel() }); !errors.Is(err, context.Canceled) {
		t.Errorf("got %v", err)
	}
}

func TestServersThatCannotBeUsed(t *testing.T) {
	w := apitest.New(t)
	w.Order("done", `{}`, runtime.Completed)
	stream := func(w http.ResponseWriter, _ *http.Request) {
		w.Header().Set("Content-Type", "text/event-stream")
		_, _ = io.WriteString(w, ":\n\nevent: end\ndata: {\"stat")
	}
	for want, h := range map[string]http.Handler{
		"not one of this server's": handler(t, w),
		"answered 404":             http.NotFoundHandler(),
		"answered 200":             http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) { _, _ = io.WriteString(w, "<html>") }),
		"answered 302":             http.RedirectHandler("/login", http.StatusFound),
		"hung up":                  http.HandlerFunc(stream),
		"stopped answering":        http.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) { <-r.Context().Done() }),
	} {
		client, _ := connect(t, h, "hush")
		if want == "stopped answering" {
			client.patience = 20 * time.Millisecond
		}
		if _, err := client.Wait(t.Context(), "done"); !errors.Is(err, runtime.ErrUnavailable) || !strings.Contains(err.Error(), want) || strings.Contains(err.Error(), "hush") {
			t.Errorf("got %v, want %q", err, want)
		}
	}

	reader, _ := connect(t, handler(t, w), "read")
	if _, err := reader.Start(t.Context(), runtime.Start{Saga: "order"}); !errors.Is(err, runtime.ErrRefused) {
		t.Errorf("with the read-only token: %v", err)
	}
}

func TestNewRefusesBadURLsWithoutEchoingThem(t *testing.T) {
	for _, server := range []string{"http://me:hush@localhost", "amqp://hush", "http://", "http://localhost/?token=hush", "http://localhost:hush"} {
		if _, err := New(server, ""); !errors.Is(err, runtime.ErrInvalid) || strings.Contains(err.Error(), "hush") {
			t.Errorf("%s: %v", server, err)
		}
	}
	if c, err := New("localhost:7242", ""); err != nil || c.base != "http://localhost:7242" {
		t.Errorf("a bare address: %v", err)
	}
}
