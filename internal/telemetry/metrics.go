// Package telemetry turns an engine's committed batches into Prometheus metrics
// and OpenTelemetry traces. Neither ever holds a payload, nor a reason, which
// can quote one.
package telemetry

import (
	"net/http"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/collectors"
	"github.com/prometheus/client_golang/prometheus/promauto"
	"github.com/prometheus/client_golang/prometheus/promhttp"

	"github.com/sagarun/sagarun/internal/batch"
	"github.com/sagarun/sagarun/internal/core"
	"github.com/sagarun/sagarun/runtime"
)

// Metrics counts what one process does, and serves that with the state of its
// store. Every label comes from a spec or from a fixed list.
type Metrics struct {
	http.Handler
	started, ended, timeouts, late *prometheus.CounterVec
	sagaTime, stepTime             *prometheus.HistogramVec
	parked, damaged                prometheus.Counter
}

// seconds spans a sandbox's reply and a saga that waits for a day.
var seconds = []float64{.001, .005, .025, .1, .25, 1, 2.5, 10, 30, 120, 600, 3600, 86400}

// NewMetrics returns the metrics of an engine with this configuration.
func NewMetrics(c *runtime.Config) *Metrics {
	registry := prometheus.NewRegistry()
	registry.MustRegister(&gauges{c.Store, c.Transport}, collectors.NewGoCollector(), collectors.NewProcessCollector(collectors.ProcessCollectorOpts{}))
	counter := func(name, help string, labels ...string) *prometheus.CounterVec {
		return promauto.With(registry).NewCounterVec(prometheus.CounterOpts{Name: name, Help: help}, labels)
	}
	histogram := func(name, help string, labels ...string) *prometheus.HistogramVec {
		return promauto.With(registry).NewHistogramVec(prometheus.HistogramOpts{Name: name, Help: help, Buckets: seconds}, labels)
	}
	m := &Metrics{
		Handler:  promhttp.HandlerFor(registry, promhttp.HandlerOpts{}),
		started:  counter("sagarun_sagas_started_total", "Sagas that this process started.", "saga"),
		ended:    counter("sagarun_sagas_ended_total", "Sagas that this process ended.", "saga", "status"),
		timeouts: counter("sagarun_step_timeouts_total", "Replies and events that did not come in time.", "saga", "step"),
		late:     counter("sagarun_late_replies_total", "Replies that came when they were no longer awaited.", "saga"),
		parked:   counter("sagarun_messages_parked_total", "Messages that this process parked.").WithLabelValues(),
		damaged:  counter("sagarun_damaged_loads_total", "Times that a saga's stored state could not be used.").WithLabelValues(),
		sagaTime: histogram("sagarun_saga_duration_seconds", "From a saga's start to its ending.", "saga", "status"),
		stepTime: histogram("sagarun_step_duration_seconds", "From a command or a call to its answer.", "saga", "step", "phase", "outcome"),
	}
	if c.Specs != nil {
		// Prometheus sees no increase in a series that is born at one.
		for _, name := range c.Specs.Names() {
			m.started.WithLabelValues(name)
			m.late.WithLabelValues(name)
			m.ended.WithLabelValues(name, string(core.Completed))
			m.ended.WithLabelValues(name, string(core.Compensated))
		}
	}
	return m
}

// Observe counts a committed batch.
func (m *Metrics) Observe(r *batch.Result) {
	m.parked.Add(float64(len(r.Parked)))
	m.damaged.Add(float64(len(r.Damaged)))
	for i := range r.Transitions {
		t := &r.Transitions[i]
		if t.From == "" {
			m.started.WithLabelValues(t.Name).Inc()
		}
		if ends(t) {
			m.ended.WithLabelValues(t.Name, string(t.To)).Inc()
			m.sagaTime.WithLabelValues(t.Name, string(t.To)).Observe(max(t.At.Sub(t.Created), 0).Seconds())
		}
		for j := range t.History {
			switch h := &t.History[j]; {
			case h.Type == core.DidReply, h.Type == core.DidChildEnd && h.Outcome != "":
				m.stepTime.WithLabelValues(t.Name, core.StepName(h.Step), h.Phase, h.Outcome).Observe(h.Took().Seconds())
			case h.Type == core.DidTimeOut:
				m.timeouts.WithLabelValues(t.Name, core.StepName(h.Step)).Inc()
			case h.Type == core.DidLateReply:
				m.late.WithLabelValues(t.Name).Inc()
			}
		}
	}
}

func ends(t *batch.Transition) bool { return t.From != t.To && t.To.Ended() }
