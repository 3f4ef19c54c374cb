package participant

import (
	"context"
	"testing"

	"go.opentelemetry.io/otel"
	"go.opentelemetry.io/otel/codes"
	sdk "go.opentelemetry.io/otel/sdk/trace"
	"go.opentelemetry.io/otel/sdk/trace/tracetest"
	"go.opentelemetry.io/otel/trace"
	"go.opentelemetry.io/otel/trace/noop"
)

// Not parallel, since it sets the global provider.
func TestTheTraceGoesThroughAHandler(t *testing.T) {
	const traceID, parentID = "0af7651916cd43dd8448eb211c80319c", "b7ad6b7169203331"
	const parent = "00-" + traceID + "-" + parentID + "-01"
	r := newRig(t, openDB(t, "sqlite"))
	s, events := r.service(), r.listen("Posted")
	seen := make(chan trace.SpanContext, 4)
	Handle(s, "Traced", func(ctx context.Context, tx *Tx, e entry) error {
		seen <- trace.SpanContextFromContext(ctx)
		return post(ctx, tx, e)
	})
	r.run(s)
	passOn := func(id string, header any) (inHandler trace.SpanContext, inReply, inEvent any) {
		p := r.command(id, "Traced", entry{})
		p.Headers["traceparent"] = header
		reply := r.ask(p, success, "")
		return <-seen, reply.Headers["traceparent"], r.next(events).Headers["traceparent"]
	}

	if _, reply, event := passOn("1", "nonsense"); reply != nil || event != nil {
		t.Errorf("with no trace, the reply has %v and the event %v", reply, event)
	}
	if span, reply, event := passOn("2", parent); span.TraceID().String() != traceID || reply != parent || event != parent {
		t.Errorf("with no provider, the handler has %v, the reply %v and the event %v", span.TraceID(), reply, event)
	}

	recorder := tracetest.NewSpanRecorder()
	otel.SetTracerProvider(sdk.NewTracerProvider(sdk.WithSpanProcessor(recorder)))
	defer otel.SetTracerProvider(noop.NewTracerProvider())
	span, reply, event := passOn("3", parent)
	if want := "00-" + traceID + "-" + span.SpanID().String() + "-01"; reply != want || event != want {
		t.Errorf("the reply has %v and the event %v, want %s", reply, event, want)
	}
	r.ask(r.command("4", "Traced", entry{Then: "panic"}), retry, "InternalError")
	spans := recorder.Ended()
	if len(spans) != 2 {
		t.Fatalf("there are %d spans, want 2", len(spans))
	}
	if good := spans[0]; good.Name() != "process Traced" || good.Parent().SpanID().String() != parentID || !good.SpanContext().Equal(span) {
		t.Errorf("the span is %q, under %v", good.Name(), good.Parent().SpanID())
	}
	if spans[0].Status().Code == codes.Error || spans[1].Status().Code != codes.Error {
		t.Errorf("the statuses are %v and %v", spans[0].Status(), spans[1].Status())
	}
}
