package runtime

import (
	"context"
	"time"

	"github.com/sagarun/sagarun/internal/store"
)

// Minute counts the sagas that started in the sixty seconds before Until, by
// name and then by the status that they have now.
type Minute struct {
	Until   time.Time                   `json:"until"`
	Started map[string]map[Status]int64 `json:"started"`
}

// Throughput returns the last half hour, newest minute first. So as to stay
// quick it stops early, at a whole minute, if another like it would bring the
// count past 60,000 sagas.
func (e *Engine) Throughput(ctx context.Context) (minutes []Minute, err error) {
	const mostMinutes, mostSagas = 30, 60_000
	err = e.view(ctx, func(tx *store.Tx) error {
		until, total, last := tx.Now(), int64(0), int64(0)
		for len(minutes) < mostMinutes && total+last <= mostSagas {
			last = 0
			m, from := Minute{until.Time(), map[string]map[Status]int64{}}, until.Add(-time.Minute)
			for _, c := range tx.Created(from, until) {
				if c.N == 0 {
					continue
				}
				if m.Started[c.Name] == nil {
					m.Started[c.Name] = map[Status]int64{}
				}
				m.Started[c.Name][Status(c.Status)] = c.N
				total, last = total+c.N, last+c.N
			}
			minutes, until = append(minutes, m), from
		}
		return nil
	})
	return minutes, err
}
