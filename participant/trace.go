package participant

import (
	"context"

	"go.opentelemetry.io/otel"
	"go.opentelemetry.io/otel/attribute"
	"go.opentelemetry.io/otel/codes"
	"go.opentelemetry.io/otel/propagation"
	"go.opentelemetry.io/otel/trace"
)

// traceOf continues a message's trace. The wire format is W3C's, whichever
// propagator the program has set for its other traffic.
func traceOf(ctx context.Context, m *message) context.Context {
	return propagation.TraceContext{}.Extract(ctx, propagation.MapCarrier(m.Headers))
}

func traceHeaders(ctx context.Context) map[string]string {
	headers := propagation.MapCarrier{}
	propagation.TraceContext{}.Inject(ctx, headers)
	return headers
}

// startSpan starts a handler's span; end takes what the handler returned.
func startSpan(ctx context.Context, queue string, m *message) (_ context.Context, end func(error)) {
	ctx, span := otel.Tracer("github.com/sagarun/sagarun/participant").
		Start(traceOf(ctx, m), "process "+m.Type, trace.WithSpanKind(trace.SpanKindConsumer))
	if span.IsRecording() {
		span.SetAttributes(
			attribute.String("messaging.system", "rabbitmq"),
			attribute.String("messaging.destination.name", queue),
			attribute.String("messaging.message.id", m.ID),
		)
		if id := m.Headers["saga-id"]; id != "" {
			span.SetAttributes(attribute.String("saga.id", id), attribute.String("saga.step", m.Headers["saga-step"]))
		}
	}
	return ctx, func(err error) {
		outcome := success
		if _, refused := Refusal(err); refused {
			outcome = failure
		} else if err != nil {
			outcome = retry
			span.SetStatus(codes.Error, "the handler failed")
		}
		span.SetAttributes(attribute.String("saga.outcome", outcome))
		span.End()
	}
}
