package storetest

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/sagarun/sagarun/internal/batch"
	"github.com/sagarun/sagarun/internal/core"
	"github.com/sagarun/sagarun/internal/store"
	"github.com/sagarun/sagarun/internal/wire"
)

func messageIDs(sent []store.Outgoing) []string {
	return column(sent, func(o store.Outgoing) string { return o.Message.ID })
}

func TestADeadNodesMessagesAndTimersAreTakenOver(t *testing.T) {
	onEach(t, func(t *site) {
		dead, heir := t.node(saga("order", "defaults: {timeout: 1h, retry: {attempts: 2}}", "A", "B")), t.node()
		unsent := dead.commit(batch.Work{Requests: dead.starts(0, 3)}).Publish
		t.advance(-time.Hour) // however slowly the test runs, the lease has not ended
		t.equal(len(heir.commit(batch.Work{Claim: true}).Publish), 0)
		t.advance(time.Hour + batch.Lease)
		claimed := heir.commit(batch.Work{Claim: true}).Publish
		t.equal(messageIDs(claimed), messageIDs(unsent))
		heir.commit(batch.Work{Published: answered(claimed).Published})

		var resent []store.Outgoing
		for range 2 { // the timeout, and then the pause before the next attempt
			t.advance(2 * time.Hour)
			resent = append(resent, heir.commit(batch.Work{Timers: heir.now()}).Publish...)
			if len(resent) > 0 {
				break
			}
		}
		t.equal(len(dead.commit(batch.Work{Timers: dead.now()}).Publish), 0)
		t.equal(heir.finish(resent), []string{"A", "A", "A", "B", "B", "B"})
		t.equal(heir.statuses(), tally{core.Completed: 3})
	})
}

// unlucky commits, and then reports that it does not know whether it did.
type unlucky struct{ store.DB }

func (u unlucky) Write(ctx context.Context, fn func(store.Conn) error) error {
	return errors.Join(u.DB.Write(ctx, fn), store.ErrUnknown)
}

func TestWorkThatMayHaveCommittedCanBeGivenAgain(t *testing.T) {
	onEach(t, func(t *site) {
		n := t.node(saga("order", "locks: ['k/${input.n}']", "A", "B"))
		var commands []string
		for w := (batch.Work{Requests: n.starts(0, 2)}); len(w.Requests)+len(w.Deliveries) > 0; {
			w.Room, n.DB = room, unlucky{n.handle}
			_, err := n.Commit(t.Context(), &w)
			t.equal(errors.Is(err, store.ErrUnknown), true)
			n.DB = n.handle
			again := n.commit(w)
			t.equal(len(again.Publish)+len(again.Parked), 0)
			for _, r := range w.Requests {
				t.must(r.Err)
			}
			t.advance(batch.Lease)
			sent := n.commit(batch.Work{Claim: true}).Publish
			commands = append(commands, column(sent, func(o store.Outgoing) string { return o.Message.Type })...)
			w = answered(sent)
		}
		t.equal(commands, []string{"A", "A", "B", "B"})
		t.equal(n.statuses(), tally{core.Completed: 2})
	})
}

func TestADamagedRowStopsOnlyItsOwnSaga(t *testing.T) {
	damages := []string{
		`UPDATE sagas SET state = 'garbage' WHERE id = ?`,
		`UPDATE sagas SET state = NULL WHERE id = ?`,
		`UPDATE sagas SET state = (SELECT state FROM sagas WHERE id = 's-9') WHERE id = ?`,
		`UPDATE sagas SET revision = 'missing' WHERE id = ?`,
		`UPDATE sagas SET version = 0 WHERE id = ?`,
		`INSERT INTO history SELECT key, 2, 0, 'stray' FROM sagas WHERE id = ?`,
	}
	onEach(t, func(t *site) {
		before := t.node(saga("order", "", "A", "B"))
		sent := before.commit(batch.Work{Requests: before.starts(0, 10)}).Publish
		before.write(func(tx *store.Tx) {
			for i, sql := range damages {
				tx.Exec(sql, fmt.Sprint("s-", i))
			}
		})
		n := t.node()
		n.finish(sent)
		n.read(func(tx *store.Tx) {
			for i := range 10 {
				r, _ := tx.Find(fmt.Sprint("s-", i))
				if i >= len(damages) {
					t.equal(r.Status, core.Completed)
				} else if r.Status != core.Stuck || !strings.Contains(r.Reason, "is damaged") {
					t.Errorf("after %s it is %s: %s", damages[i], r.Status, r.Reason)
				}
			}
			t.equal(tx.CountParked(), int64(len(damages))) // their replies are kept
		})
	})
}

func TestNodesWithDifferentFilesDoNoHarm(t *testing.T) {
	onEach(t, func(t *site) {
		const listens = "events: {Placed: {}}\nstart_on: {event: Placed}"
		older, newer := t.node(saga("order", "", "A", "B")), t.node(saga("order", listens, "C"))
		t.equal(newer.finish(older.commit(batch.Work{Requests: older.starts(0, 1)}).Publish), []string{"A", "B"})
		t.equal(older.finish(newer.commit(batch.Work{Requests: newer.starts(1, 1)}).Publish), []string{"C"})

		// The broker may hand an event to a node whose files know nothing of it.
		needs, err := newer.Offer(t.Context())
		t.must(err)
		on, bare := needs.Events[0], t.node()
		event := batch.Work{Deliveries: []wire.Delivery{
			{Event: true, ID: "e1", Exchange: on.Exchange, RoutingKey: on.RoutingKey, Body: []byte(`{"n":1}`)},
		}}
		t.equal(bare.finish(bare.commit(event).Publish), []string{"C"})
		t.equal(len(newer.commit(event).Publish), 0)
		t.equal(bare.statuses(), tally{core.Completed: 3})
	})
}
