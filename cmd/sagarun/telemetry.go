package main

import (
	"context"
	"net/http"

	"github.com/sagarun/sagarun/internal/batch"
	"github.com/sagarun/sagarun/internal/telemetry"
	"github.com/sagarun/sagarun/runtime"
)

// trace has an engine traced if the OTEL variables ask for that. Call it before
// the engine runs, so that the last spans are sent after it has stopped. A
// mistake in those variables must not stop sagas, and so is only logged.
func (a *app) trace(ctx context.Context, config *runtime.Config) {
	tracer, err := telemetry.NewTracer(ctx, config, version())
	log := config.Logger
	if err != nil {
		log.Error("tracing is off", "error", err)
	}
	if tracer == nil {
		return
	}
	config.Observe = tracer.Observe
	a.onClose(func() {
		if err := tracer.Close(); err != nil {
			log.Warn("cannot export the last traces", "error", err)
		}
	})
}

// instrument is trace for a server, which also has metrics. config must have its Transport.
func (a *app) instrument(ctx context.Context, config *runtime.Config) http.Handler {
	a.trace(ctx, config)
	metrics, trace := telemetry.NewMetrics(config), config.Observe
	config.Observe = func(r *batch.Result) {
		if metrics.Observe(r); trace != nil {
			trace(r)
		}
	}
	return metrics
}
