package storetest

import (
	"crypto/rand"
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/sagarun/sagarun/internal/core"
	"github.com/sagarun/sagarun/internal/store"
	"github.com/sagarun/sagarun/internal/wire"
)

func outgoing(saga int64, seq int) *store.Outgoing {
	message := &wire.Message{ID: fmt.Sprint(saga, "-", seq), Body: []byte(`{"total":100.00}`)}
	return &store.Outgoing{Saga: saga, Created: 100, Outgoing: core.Outgoing{Seq: seq, Message: message}}
}

func TestOutbox(t *testing.T) {
	inOneWrite(t, func(t *site, tx *store.Tx) {
		now, later := tx.Now(), tx.Now().Add(time.Hour)
		a, b, c, leased := outgoing(1, 1), outgoing(1, 2), outgoing(2, 1), outgoing(3, 1)
		a.Watched, b.Slack = true, time.Second
		for _, o := range []*store.Outgoing{c, b, a} {
			tx.Post(o, now)
		}
		tx.Post(leased, later)
		t.equal(tx.Agenda().Outbox, now)
		t.equal(tx.Claim(2, later), []store.Outgoing{*a, *b})
		t.equal(tx.Claim(9, later), []store.Outgoing{*c})
		t.equal(len(tx.Claim(9, later)), 0)

		tx.ChangeOutbox([]store.OutboxChange{
			{OutboxKey: a.Key(), NotBefore: later}, {OutboxKey: a.Key()}, {OutboxKey: c.Key()},
			{OutboxKey: b.Key(), NotBefore: now, Problem: awkward},
		})
		t.equal(tx.Unsent(1), map[int]string{2: awkward})
		t.equal(fmt.Sprint(tx.Backlog(9)), "2 100")
		t.equal(fmt.Sprint(tx.Backlog(1)), "1 100")

		tx.Post(outgoing(4, 1), now)
		tx.Exec(`UPDATE outbox SET message = ? WHERE saga = 1`, []byte("damaged"))
		t.equal(tx.Claim(9, later), []store.Outgoing{*outgoing(4, 1)})
		t.equal(tx.Unsent(1), map[int]string{2: "its row in the outbox is damaged"})
	})
}

func TestLetters(t *testing.T) {
	inOneWrite(t, func(t *site, tx *store.Tx) {
		to := func(limit int) []int64 { return column(tx.Letters(limit), func(l store.Letter) int64 { return l.To }) }
		for _, saga := range []int64{3, 1, 4, 2} {
			tx.Mail(&core.Letter{To: saga, Input: core.Input{Kind: core.Grant}})
		}
		t.equal(to(3), []int64{3, 1, 4})
		letters := tx.Letters(9)
		t.equal(letters[0].Input, core.Input{Kind: core.Grant})
		later := tx.Now().Add(time.Hour)
		tx.DropLetter(letters[0].N)
		tx.DropLetter(letters[2].N)
		tx.DelayLetter(letters[1].N, later)
		t.equal(to(9), []int64{2})
		tx.DropLetter(letters[3].N)
		t.equal(tx.Agenda().Letter, later)
	})
}

func TestLocksGoInOrderOfArrival(t *testing.T) {
	inOneWrite(t, func(t *site, tx *store.Tx) {
		for key, id := range []string{"holder", "both", "second", "third"} {
			tx.Insert(record(int64(key), id))
		}
		tx.Hold([]string{"a"}, 0)
		tx.Hold([]string{"a"}, 0)
		tx.Queue([]string{"a", "B"}, 1)
		tx.Queue([]string{"B"}, 2)
		tx.Queue([]string{"a"}, 3)
		t.equal(found(tx.Rival([]string{"a"}, 0, true)), false)
		t.equal(found(tx.Rival([]string{"B"}, 9, false)), false)
		rival, _ := tx.Rival([]string{"free", "B"}, 9, true)
		t.equal(rival, store.Claimant{Lock: "B", Saga: 1})
		t.equal(fmt.Sprint(tx.Locks("", 9)), "[{B  [both second] 2} {a holder [both third] 2}]")
		t.equal(len(tx.Locks("B", 9)), 1)

		t.equal(tx.Release(0), []int64{1})
		t.equal(tx.Release(1), []int64{2, 3})
		t.equal(fmt.Sprint(tx.Release(2), tx.Release(3), tx.Release(3), tx.Locks("", 9)), "[] [] [] []")
	})
}

func TestEventsAndWaitsMeetInEitherOrder(t *testing.T) {
	inOneWrite(t, func(t *site, tx *store.Tx) {
		// A field's name may be longer than an index entry can be.
		var field strings.Builder
		for range 400 {
			field.WriteString(rand.Text())
		}
		body := func(id string) map[string]any { return map[string]any{field.String(): id} }
		event := func(id string) *store.Event {
			return &store.Event{Topic: "paid", MessageID: awkward + id, Body: core.AppendJSON(nil, body(id))}
		}
		wait := func(saga int64, path string) store.Wait { return store.Wait{Saga: saga, Path: path, Name: "Paid"} }

		t.equal(len(tx.Keep(event("early"), body("early"))), 0)
		t.equal(found(tx.Await(wait(1, "too-old"), "paid", body("early"), tx.Now()+1)), false)
		got, _ := tx.Await(wait(1, "a"), "paid", body("early"), 0)
		t.equal(got, *event("early"))
		t.equal(found(tx.Await(wait(1, "again"), "paid", body("early"), 0)), false)

		for _, w := range []store.Wait{wait(2, "b"), wait(2, "a"), wait(3, "a"), wait(4, "a")} {
			t.equal(found(tx.Await(w, "paid", body("late"), 0)), false)
		}
		tx.Unawait(4, "a")
		t.equal(tx.Keep(event("late"), body("late")), []store.Wait{wait(2, "a"), wait(3, "a")})
		t.equal(len(tx.Keep(event("late"), body("late"))), 0)

		t.equal(len(tx.ExpiredEvents(tx.Now(), 9)), 0)
		tx.ForgetEvents(tx.ExpiredEvents(tx.Now()+1, 9))
		t.equal(tx.Query(`SELECT (SELECT count(*) FROM events) + (SELECT count(*) FROM event_matches) + (SELECT count(*) FROM event_uses)`),
			[]store.Row{{int64(0)}})
	})
}

func TestParkedMessagesKeepTheirBytes(t *testing.T) {
	inOneWrite(t, func(t *site, tx *store.Tx) {
		long := []byte(strings.Repeat(awkward, 100))
		tx.Park(wire.Delivery{Type: "Long", Body: long}, awkward)
		tx.Park(wire.Delivery{Type: "Empty"}, "empty")
		list := tx.ListParked(0, 9)
		t.equal(column(list, func(p store.Parked) string { return p.Type }), []string{"Empty", "Long"})
		t.equal([]any{list[1].Reason, list[1].Size, list[1].Body}, []any{awkward, int64(len(long)), long[:1024]})
		t.equal(tx.ListParked(list[0].N, 9), list[1:])
		whole, _ := tx.TakeParked(list[1].N)
		t.equal(whole.Body, long)

		tx.DropParked(list[0].N)
		tx.Park(wire.Delivery{}, "its number is a new one")
		t.equal(found(tx.FindParked(list[0].N)), false)
		t.equal(tx.CountParked(), int64(2))
	})
}

func TestRevisionsAndOffers(t *testing.T) {
	inOneWrite(t, func(t *site, tx *store.Tx) {
		tx.AddRevision("r1", "order", []byte("first"))
		tx.AddRevision("r1", "order", []byte("again"))
		tx.AddRevision("r2", "order", []byte("second"))
		t.equal([][]byte{tx.Revision("r1"), tx.Revision("r3")}, [][]byte{[]byte("first"), nil})

		tx.Offer("here", "order", "r1")
		tx.Offer("here", "order", "r2")
		tx.Offer("there", "order", "r1")
		t.equal(fmt.Sprint(tx.Offers(tx.Now())), "[{there order r1} {here order r2}]")
		t.equal(len(tx.Offers(tx.Now()+1)), 0)
		tx.WithdrawOffers("there", 0)
		t.equal(fmt.Sprint(tx.Offers(0)), "[{here order r2}]")
		tx.WithdrawOffers("elsewhere", tx.Now()+1)
		t.equal(len(tx.Offers(0)), 0)
	})
}
