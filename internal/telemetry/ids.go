package telemetry

import (
	"context"
	"crypto/rand"
	"crypto/sha256"
	"encoding/binary"

	"go.opentelemetry.io/otel/trace"
)

// Ids are derived from what is stored, so every process gives a saga the same
// trace, before and after a restart, and nothing is kept for tracing's sake.

// traceID is that of the family whose root has this key.
func traceID(storeID string, root int64) trace.TraceID {
	sum := sha256.Sum256(binary.BigEndian.AppendUint64([]byte(storeID), uint64(root)))
	return trace.TraceID(sum[:16])
}

func spanID(of trace.TraceID, kind, id string) trace.SpanID {
	sum := sha256.Sum256(append(append(of[:], kind...), id...))
	return trace.SpanID(sum[:8])
}

func sagaSpan(of trace.TraceID, sagaID string) trace.SpanID { return spanID(of, "s", sagaID) }

func messageSpan(of trace.TraceID, messageID string) trace.SpanID { return spanID(of, "m", messageID) }

// givenIDs has the SDK use the ids that a context carries. A span that nothing
// refers to is given none, and gets a random one.
type givenIDs struct {
	trace trace.TraceID
	span  trace.SpanID
}

type idsKey struct{}

func (ids givenIDs) in(ctx context.Context) context.Context {
	return context.WithValue(ctx, idsKey{}, ids)
}

func (givenIDs) NewIDs(ctx context.Context) (trace.TraceID, trace.SpanID) {
	ids, _ := ctx.Value(idsKey{}).(givenIDs)
	if !ids.span.IsValid() {
		_, _ = rand.Read(ids.span[:]) // it never fails
	}
	return ids.trace, ids.span
}

func (g givenIDs) NewSpanID(ctx context.Context, _ trace.TraceID) trace.SpanID {
	_, span := g.NewIDs(ctx)
	return span
}
