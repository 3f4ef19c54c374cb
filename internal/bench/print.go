package bench

import (
	"fmt"

	"github.com/sagarun/sagarun/internal/terminal"
)

// Print shows the figures as a table.
func (r *Report) Print(w *terminal.Writer) {
	rows := [][]terminal.Cell{terminal.Header("", "SAGAS/S", "P50", "P99", "LONE P50", "LONE P99")}
	add := func(name string, rate float64, latencies ...float64) {
		row := []terminal.Cell{{Text: name}, {Text: fmt.Sprintf("%.0f", rate)}}
		for _, ms := range latencies {
			row = append(row, terminal.Cell{Text: fmt.Sprintf("%.1f ms", ms)})
		}
		if rate > 0 {
			rows = append(rows, row)
		}
	}
	add("sagarun", r.Rate, r.P50, r.P99, r.LoneP50, r.LoneP99)
	add("stateless relay", r.RelayRate, r.RelayP50, r.RelayP99, r.RelayLoneP50, r.RelayLoneP99)
	add(fmt.Sprintf("sagarun, %d waiting", r.Waiting), r.WaitingRate)
	if r.Sandbox {
		w.Line("create-order on %s with in-process participants, %d in flight", r.Store, r.InFlight)
		w.Table("  ", rows)
		return
	}
	add("sagarun, no broker", r.InProcessRate)
	w.Line("create-order on %s and %s queues, %d in flight", r.Store, r.Queue, r.InFlight)
	w.Table("  ", rows)
	w.Line("sagarun reaches %.2f of the relay's rate; a lone saga takes %.2f times the relay's time", r.Rate/r.RelayRate, r.LoneP50/r.RelayLoneP50)
}
