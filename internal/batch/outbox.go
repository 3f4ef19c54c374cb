package batch

import (
	"errors"
	"time"

	"github.com/sagarun/sagarun/internal/core"
	"github.com/sagarun/sagarun/internal/store"
	"github.com/sagarun/sagarun/internal/wire"
)

// Urgent reports whether a saga is waiting to hear of this. Other confirmations
// only clear the outbox, and can wait for a batch that has more to do.
func (p *Published) Urgent(now core.Instant) bool {
	return p.Err != nil || p.Watched || (p.Slack > 0 && now.Sub(p.Created) > p.Slack)
}

func (b *batch) wantsSent(p *Published) bool { return p.Err == nil && p.Urgent(b.tx.Now()) }

func (b *batch) published(p *Published) {
	now, s, err := b.tx.Now(), b.sagas[p.Saga], p.Err
	var again time.Duration
	switch {
	case errors.Is(err, wire.ErrOffline):
	case err != nil:
		// Its destination is missing. Ask less often the longer that lasts.
		again = min(max(now.Sub(p.Created)/4, 100*time.Millisecond), 2*time.Second)
	case b.wantsSent(p) && s != nil:
		if err = b.decide(s, &core.Input{Kind: core.Sent, ID: p.Message.ID}); err != nil {
			again = damagedRetry
		}
	}
	if err == nil {
		b.gone[p.Key()] = true
		return
	}
	b.changes = append(b.changes, store.OutboxChange{OutboxKey: p.Key(), NotBefore: now.Add(again), Problem: err.Error()})
	sooner(&b.result.Agenda.Outbox, now.Add(again))
}

func (b *batch) saveOutbox() {
	now, result := b.tx.Now(), &b.result
	leased := now.Add(Lease)
	for i := range b.posts {
		switch o := &b.posts[i]; {
		case b.gone[o.Key()]:
			delete(b.gone, o.Key())
		case len(result.Publish) < b.work.Room:
			b.tx.Post(o, leased)
			result.Publish = append(result.Publish, *o)
		default:
			b.tx.Post(o, now)
			result.Agenda.Outbox = now
		}
	}
	for _, key := range b.work.Renew {
		b.changes = append(b.changes, store.OutboxChange{OutboxKey: key, NotBefore: leased})
	}
	for key := range b.gone {
		b.changes = append(b.changes, store.OutboxChange{OutboxKey: key})
	}
	b.tx.ChangeOutbox(b.changes)

	if room := b.work.Room - len(result.Publish); b.work.Claim && room > 0 {
		result.Publish = append(result.Publish, b.tx.Claim(room, leased)...)
	}
	if b.work.Room == 0 && (result.Agenda.Outbox != 0 || len(result.Transitions) > 0) {
		b.tx.Announce()
	}
}
