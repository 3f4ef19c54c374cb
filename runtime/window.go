package runtime

import (
	"time"

	"github.com/sagarun/sagarun/internal/batch"
	"github.com/sagarun/sagarun/internal/store"
)

// window holds the messages that this process is publishing.
type window struct {
	// leased says when each one's lease was last taken.
	leased map[store.OutboxKey]time.Time
	bytes  int
	// checked is when the leases were last looked over.
	checked time.Time
}

const (
	windowMessages = 1024
	windowBytes    = 64 << 20
)

func (w *window) empty() bool { return len(w.leased) == 0 }

func (w *window) room() int {
	if w.bytes > windowBytes {
		return 0
	}
	return windowMessages - len(w.leased)
}

// add returns false if the message is on its way already.
func (w *window) add(o *store.Outgoing) bool {
	if w.leased == nil {
		w.leased = map[store.OutboxKey]time.Time{}
	}
	_, known := w.leased[o.Key()]
	if w.leased[o.Key()] = time.Now(); !known {
		w.bytes += len(o.Message.Body)
	}
	return !known
}

func (w *window) remove(o *store.Outgoing) {
	delete(w.leased, o.Key())
	w.bytes -= len(o.Message.Body)
}

// ageing returns the messages whose leases should be renewed.
func (w *window) ageing() (keys []store.OutboxKey) {
	const age = batch.Lease / 3
	if time.Since(w.checked) < age/2 {
		return nil
	}
	w.checked = time.Now()
	for key, since := range w.leased {
		if w.checked.Sub(since) > age {
			keys = append(keys, key)
		}
	}
	return keys
}

func (w *window) renewed(keys []store.OutboxKey) {
	for _, key := range keys {
		if _, flying := w.leased[key]; flying {
			w.leased[key] = w.checked
		}
	}
}
