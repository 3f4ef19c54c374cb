package telemetry

import (
	"context"
	"time"

	"github.com/prometheus/client_golang/prometheus"

	"github.com/sagarun/sagarun/internal/core"
	"github.com/sagarun/sagarun/internal/store"
	"github.com/sagarun/sagarun/runtime"
)

var (
	storeUp     = describe("sagarun_store_up", "1 if the store could be read for this scrape.")
	brokerUp    = describe("sagarun_broker_up", "1 while messages can flow both ways.")
	sagas       = describe("sagarun_sagas", "Sagas in the store.", "saga", "status")
	oldestSaga  = describe("sagarun_oldest_saga_age_seconds", "Age of the oldest unfinished saga.", "saga", "status")
	outboxDepth = describe("sagarun_outbox_messages", "Messages that the broker has not confirmed.")
	outboxAge   = describe("sagarun_outbox_age_seconds", "Age of the oldest message that the broker has not confirmed.")
	parked      = describe("sagarun_parked_messages", "Parked messages in the store.")
	timerLag    = describe("sagarun_timer_lag_seconds", "How long the most overdue timer has been due.")
)

func describe(name, help string, labels ...string) *prometheus.Desc {
	return prometheus.NewDesc(name, help, labels, nil)
}

const (
	// scrapePatience is under Prometheus's own, so that it hears of a store that is away.
	scrapePatience = 5 * time.Second
	// mostOutbox bounds the rows that a scrape reads.
	mostOutbox = 200_000
)

// gauges reads the store at each scrape, and so is right across restarts and
// whichever process did the work.
type gauges struct {
	db        store.DB
	transport runtime.Transport
}

func (g *gauges) Describe(out chan<- *prometheus.Desc) {
	for _, d := range []*prometheus.Desc{storeUp, brokerUp, sagas, oldestSaga, outboxDepth, outboxAge, parked, timerLag} {
		out <- d
	}
}

func (g *gauges) Collect(out chan<- prometheus.Metric) {
	ctx, cancel := context.WithTimeout(context.Background(), scrapePatience)
	defer cancel()
	var read []prometheus.Metric
	err := store.View(ctx, g.db, func(tx *store.Tx) error {
		read = readGauges(tx)
		return nil
	})
	if err == nil { // a failed read gives zeros, which would pass for good news
		for _, m := range read {
			out <- m
		}
	}
	out <- up(storeUp, err)
	if g.transport != nil {
		out <- up(brokerUp, g.transport.Ready())
	}
}

func readGauges(tx *store.Tx) []prometheus.Metric {
	since := func(at core.Instant) float64 {
		if at == 0 {
			return 0
		}
		return max(tx.Now().Sub(at), 0).Seconds()
	}
	depth, oldest := tx.Backlog(mostOutbox)
	all := []prometheus.Metric{
		gauge(outboxDepth, float64(depth)), gauge(outboxAge, since(oldest)),
		gauge(parked, float64(tx.CountParked())), gauge(timerLag, since(tx.Agenda().Timer)),
	}
	counts := map[string]map[core.Status]int64{}
	for _, c := range tx.Counts() {
		if counts[c.Name] == nil {
			counts[c.Name] = map[core.Status]int64{}
		}
		counts[c.Name][c.Status] += c.N
	}
	for name, byStatus := range counts {
		for _, status := range core.Statuses {
			all = append(all, gauge(sagas, float64(byStatus[status]), name, string(status)))
			if byStatus[status] > 0 && !status.Ended() {
				all = append(all, gauge(oldestSaga, since(tx.Oldest(name, status)), name, string(status)))
			}
		}
	}
	return all
}

func gauge(d *prometheus.Desc, v float64, labels ...string) prometheus.Metric {
	m, err := prometheus.NewConstMetric(d, prometheus.GaugeValue, v, labels...)
	if err != nil {
		return prometheus.NewInvalidMetric(d, err)
	}
	return m
}

func up(d *prometheus.Desc, err error) prometheus.Metric {
	if err != nil {
		return gauge(d, 0)
	}
	return gauge(d, 1)
}
