package batch_test

import (
	"strings"
	"testing"
	"time"

	"github.com/sagarun/sagarun/internal/batch"
	"github.com/sagarun/sagarun/internal/core"
	"github.com/sagarun/sagarun/internal/wire"
)

const waiting = `saga: s
steps:
  - {name: first, wait: Paid, match: {order: "${input}"}, timeout: 1m}
  - {name: between, notify: a.Between}
  - {name: second, wait: Paid, match: {order: "${input}"}}`

func event(name, id, body string) wire.Delivery {
	return wire.Delivery{Event: true, ID: id, Type: name, Exchange: "sagarun.events", RoutingKey: name, Body: []byte(body)}
}

func TestAnEventMovesOnlyItsSagaAndOnlyOnce(t *testing.T) {
	for _, early := range []bool{false, true} {
		r := newRig(t, waiting)
		paid := event("Paid", "e1", `{"order":3544790567247868102}`)
		if early {
			r.deliver(paid, paid)
		}
		r.start("s", "mine", "3544790567247868102")
		r.start("s", "other", "3544790567247868103")
		r.deliver(paid, paid)
		if m := r.take("Between"); m.SagaID != "mine" {
			t.Errorf("it moved saga %s", m.SagaID)
		}
		r.is(core.Running, "mine", "other")
		paid.ID = "e2"
		r.deliver(paid)
		r.is(core.Completed, "mine")
		r.rows("waits", 1)
	}
}

func TestAnEarlyEventExpires(t *testing.T) {
	r := newRig(t, waiting)
	r.deliver(event("Paid", "e", `{"order":1}`))
	r.after(61 * time.Minute)
	r.start("s", "late", "1")
	r.after(time.Minute)
	r.is(core.Compensated, "late")
	r.rows("waits", 0)
}

func TestAnEventInTheSameBatchBeatsItsTimeout(t *testing.T) {
	r := newRig(t, waiting)
	r.start("s", "id", "1")
	r.now = r.now.Add(time.Hour)
	r.run(batch.Work{Deliveries: []wire.Delivery{event("Paid", "e", `{"order":1}`)}, Timers: r.now})
	r.take("Between")
}

func TestStartOn(t *testing.T) {
	r := newRig(t, `saga: s
start_on: {event: Counted, when: "${event.n != 0}", id: "n-${event.n}"}
input: {properties: {n: {maximum: 9}}}
steps:
  - {name: work, send: a.Work, compensate: none}`)
	one := event("Counted", "e1", `{"n":1}`)
	r.deliver(one, one, event("Counted", "e0", `{"n":0}`), event("Unheard", "u", `{}`))
	r.deliver(one)
	r.answer("Work", wire.Success)
	r.is(core.Completed, "n-1")
	r.rows("parked", 0)
	for body, why := range map[string]string{`{"n":10}`: "does not fit", `{}`: "breaks the schema", `{`: "not usable JSON"} {
		if parked := r.deliver(event("Counted", body, body)).Parked; len(parked) != 1 || !strings.Contains(parked[0].Reason, why) {
			t.Errorf("%s parked %+v", body, parked)
		}
	}
	r.rows("sagas", 1)
}

func TestAChoreographysRunsAreFollowedApart(t *testing.T) {
	r := newRig(t, `choreography: c
correlate: ${event.id}
starts_with: Told
reactions: [{service: bank, after: [Told], emits: [Paid]}]
completed_on: [Paid]
timeout: 1m`)
	r.deliver(event("Paid", "1", `{"id":1}`), event("Told", "2", `{"id":2}`), event("Told", "3", `{"id":1}`))
	r.after(time.Minute)
	r.is(core.Completed, "c-1")
	if r.is(core.Stuck, "c-2"); !strings.Contains(r.row("c-2").Reason, "bank owes Paid") {
		t.Errorf("the reason is %q", r.row("c-2").Reason)
	}
}

const startsOnTold = `saga: s
start_on: {event: Told}
steps:
  - {name: nap, sleep: 1d}`

func TestAnEventWhoseSagaMayBeInABrokenFileIsParked(t *testing.T) {
	r := newRig(t, startsOnTold)
	r.SetCatalog(batch.Catalog{Partial: true})
	r.deliver(event("Told", "e", `{}`))
	r.rows("parked", 1)
	r.restart()
	r.must(&batch.Request{Replay: 1})
	r.is(core.Running, "s-e")
}

func TestAnOldRevisionHasNoSayInWhatStartsASaga(t *testing.T) {
	r := newRig(t, "events: {Made: {schema: {required: [old]}}}\n"+strings.Replace(startsOnTold, "Told", "Made", 1))
	r.deliver(event("Made", "1", `{"old":1}`))
	edited := newRig(t, "events: {Made: {schema: {required: [new]}}}\n"+strings.Replace(startsOnTold, "Told", "Made", 1))
	r.SetCatalog(edited.catalog)
	r.deliver(event("Made", "2", `{"new":1}`))
	r.is(core.Running, "s-1", "s-2")
	r.rows("parked", 0)
}
