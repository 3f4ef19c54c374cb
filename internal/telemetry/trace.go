package telemetry

import (
	"cmp"
	"context"
	"maps"
	"time"

	"go.opentelemetry.io/otel/attribute"
	"go.opentelemetry.io/otel/codes"
	"go.opentelemetry.io/otel/propagation"
	sdk "go.opentelemetry.io/otel/sdk/trace"
	"go.opentelemetry.io/otel/trace"

	"github.com/sagarun/sagarun/internal/batch"
	"github.com/sagarun/sagarun/internal/core"
	"github.com/sagarun/sagarun/internal/store"
	"github.com/sagarun/sagarun/internal/wire"
	"github.com/sagarun/sagarun/runtime"
)

// Tracer gives each saga one trace, which its children share. A span is made
// whole when it ends, from stored times, so none is held open in memory.
type Tracer struct {
	provider *sdk.TracerProvider
	tracer   trace.Tracer
	store    runtime.Store
}

// Observe records a batch's spans, and puts a traceparent on its messages.
func (t *Tracer) Observe(r *batch.Result) {
	families := make(map[int64]trace.SpanContext, len(r.Transitions))
	for i := range r.Transitions {
		tr := &r.Transitions[i]
		family, known := families[tr.Key]
		if !known {
			family = t.family(tr.Root)
			families[tr.Key] = family
		}
		if family.IsSampled() {
			t.record(family, tr)
		}
	}
	t.findFamilies(families, r.Publish)
	for i := range r.Publish {
		o := &r.Publish[i]
		if family, known := families[o.Saga]; known {
			m := *o.Message // its headers may be the saga's own
			m.Headers = make(map[string]string, len(m.Headers)+1)
			maps.Copy(m.Headers, o.Message.Headers)
			sent := family.WithSpanID(messageSpan(family.TraceID(), m.ID))
			propagation.TraceContext{}.Inject(trace.ContextWithSpanContext(context.Background(), sent), propagation.MapCarrier(m.Headers))
			o.Message = &m
		}
	}
}

// family returns a trace's id and whether it is sampled. The SDK does not show
// its sampler, so it is asked with a span that is never ended, and so never sent.
func (t *Tracer) family(root int64) trace.SpanContext {
	ids := givenIDs{trace: traceID(t.store.Identity().ID, root), span: trace.SpanID{1}}
	_, probe := t.tracer.Start(ids.in(context.Background()), "")
	return probe.SpanContext()
}

// findFamilies adds those of messages that were claimed from the outbox. Only a
// child's takes a read of the store; if that fails, its message goes untraced.
func (t *Tracer) findFamilies(families map[int64]trace.SpanContext, messages []store.Outgoing) {
	var children []int64
	for i := range messages {
		switch key := messages[i].Saga; {
		case families[key].IsValid():
		case key < 0:
			children = append(children, key)
		default:
			families[key] = t.family(key)
		}
	}
	if len(children) == 0 {
		return
	}
	ctx, cancel := context.WithTimeout(context.Background(), batch.Lease/3)
	defer cancel()
	_ = store.View(ctx, t.store, func(tx *store.Tx) error { // the engine reports a store that fails
		for key, root := range tx.Roots(children) {
			families[key] = t.family(root)
		}
		return nil
	})
}

type span struct {
	name   string
	id     trace.SpanID // zero for any
	kind   trace.SpanKind
	took   time.Duration
	failed bool
}

// spanOf returns the span that a line of history ends, if it ends one.
func spanOf(of trace.TraceID, h *core.Happening) (s span, ok bool) {
	switch h.Type {
	case core.DidReply, core.DidLateReply:
		return span{name: cmp.Or(h.Name, h.Type), id: messageSpan(of, h.MessageID), kind: trace.SpanKindClient, took: h.Took(), failed: h.Outcome != wire.Success}, true
	case core.DidNotify, core.DidPublish, core.DidUnlock:
		return span{name: cmp.Or(h.Name, h.Type), id: messageSpan(of, h.MessageID), kind: trace.SpanKindProducer}, true
	case core.DidChildEnd:
		// The parent makes the child's span, for a child that is undone ends twice.
		s = span{name: "undo " + h.Name, took: h.Took()}
		if h.Phase != wire.Compensation {
			s.name, s.id, s.failed = h.Name, sagaSpan(of, h.Child), h.Outcome != string(core.Completed)
		}
		return s, core.Status(h.Outcome).Ended()
	case core.DidTimeOut, core.DidStick:
		return span{name: h.Type, failed: true}, true
	case core.DidStart, core.DidRollBack, core.DidEvent, core.DidSignal, core.DidWake, core.DidAbort, core.DidRetry, core.DidResolve, core.DidMigrate:
		return span{name: h.Type}, true
	}
	return s, false
}

func (t *Tracer) record(family trace.SpanContext, tr *batch.Transition) {
	of := family.TraceID()
	saga := family.WithSpanID(sagaSpan(of, tr.ID))
	within := trace.ContextWithSpanContext(context.Background(), saga)
	for i := range tr.History {
		h := &tr.History[i]
		if s, ok := spanOf(of, h); ok {
			t.emit(within, of, tr, s, "saga.step", h.Step, "saga.phase", h.Phase, "saga.outcome", h.Outcome, "messaging.message.id", h.MessageID)
		}
	}
	if ends(tr) && tr.ParentID == "" {
		s := span{name: tr.Name, id: saga.SpanID(), took: max(tr.At.Sub(tr.Created), 0), failed: tr.To != core.Completed}
		t.emit(context.Background(), of, tr, s, "saga.status", string(tr.To), "saga.revision", tr.Revision)
	}
}

// emit takes attributes as names and values, and leaves out the empty ones.
func (t *Tracer) emit(within context.Context, of trace.TraceID, tr *batch.Transition, s span, pairs ...string) {
	attributes := []attribute.KeyValue{attribute.String("saga.id", tr.ID), attribute.String("saga.name", tr.Name)}
	for i := 0; i < len(pairs); i += 2 {
		if pairs[i+1] != "" {
			attributes = append(attributes, attribute.String(pairs[i], pairs[i+1]))
		}
	}
	end := tr.At.Time()
	_, made := t.tracer.Start(givenIDs{of, s.id}.in(within), s.name,
		trace.WithSpanKind(s.kind), trace.WithTimestamp(end.Add(-s.took)), trace.WithAttributes(attributes...))
	if s.failed {
		made.SetStatus(codes.Error, "")
	}
	made.End(trace.WithTimestamp(end))
}
