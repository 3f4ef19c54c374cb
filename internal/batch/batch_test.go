package batch_test

import (
	"errors"
	"strings"
	"testing"
	"time"

	"github.com/sagarun/sagarun/internal/batch"
	"github.com/sagarun/sagarun/internal/core"
	"github.com/sagarun/sagarun/internal/store"
	"github.com/sagarun/sagarun/internal/wire"
)

const calling = `saga: s
steps:
  - {name: first, send: a.First, timeout: 10s, compensate: {send: a.Undo}}
  - {name: call, call: child}
---
saga: child
steps:
  - {name: work, send: b.Work, compensate: none}`

func TestACrashAroundAChildsCreationGivesOneChild(t *testing.T) {
	for _, committed := range []bool{false, true} {
		for _, restart := range []bool{false, true} {
			r := newRig(t, calling)
			r.start("s", "id", `{}`)
			reply := replyTo(r.take("First"), wire.Success)
			r.failBefore, r.failAfter = !committed, committed
			if _, err := r.Commit(t.Context(), &batch.Work{Deliveries: []wire.Delivery{reply}, Room: 1}); !errors.Is(err, errCrash) {
				t.Fatal(err)
			}
			if restart {
				r.catalog.Definitions = nil // the files may be gone too
				r.restart()
			}
			r.deliver(reply)
			r.after(batch.Lease)
			r.answer("Work", wire.Success)
			r.is(core.Completed, "id")
			r.rows("sagas", 2)
			r.rows("outbox", 0)
			r.rows("letters", 0)
		}
	}
}

func TestAStartIsSafeToRepeat(t *testing.T) {
	r := newRig(t, calling)
	first, same, other := r.startRequest("s", "id", `{"n":1}`), r.startRequest("s", "id", `{"n":1.0}`), r.startRequest("s", "id", `{"n":2}`)
	renamed, unknown := r.startRequest("child", "id", `{"n":1}`), abort("nobody")
	r.run(batch.Work{Requests: []*batch.Request{first, same, other, renamed, unknown}})
	r.take("First")
	if !first.Changed || same.Changed || same.Err != nil {
		t.Errorf("got %+v, then %+v", first, same)
	}
	if !errors.Is(other.Err, batch.ErrConflict) || !errors.Is(renamed.Err, batch.ErrConflict) || !errors.Is(unknown.Err, batch.ErrNotFound) {
		t.Errorf("got %v, %v and %v", other.Err, renamed.Err, unknown.Err)
	}
}

func TestOurOwnOutageIsNotSilence(t *testing.T) {
	r := newRig(t, calling)
	// With no room, nothing is published.
	for _, w := range []*batch.Work{{Requests: []*batch.Request{r.startRequest("s", "id", `{}`)}}, {}, {}} {
		r.now = r.now.Add(2 * time.Hour)
		w.Timers = r.now
		if _, err := r.Commit(t.Context(), w); err != nil {
			t.Fatal(err)
		}
	}
	r.after(0)
	reply := replyTo(r.take("First"), wire.Success)
	r.after(9 * time.Second)
	r.now = r.now.Add(time.Hour)
	r.run(batch.Work{Deliveries: []wire.Delivery{reply}, Timers: r.now})
	r.take("Work")
}

func TestAnUnsentCommandThatIsGivenUpOnNeverGoesOut(t *testing.T) {
	r := newRig(t, calling)
	if _, err := r.Commit(t.Context(), &batch.Work{Requests: []*batch.Request{r.startRequest("s", "id", `{}`)}}); err != nil {
		t.Fatal(err)
	}
	r.must(abort("id"))
	r.after(time.Minute)
	r.take("Undo")
}

func TestParkedMessagesCanBeReplayedAndDropped(t *testing.T) {
	r := newRig(t, calling)
	r.start("s", "id", `{}`)
	first := r.take("First")
	broken := replyTo(first, wire.Success)
	broken.Body = []byte("<xml>")
	if parked := r.deliver(replyTo(first, ""), wire.Delivery{CorrelationID: "theirs"}, broken, replyTo(first, wire.Success)).Parked; len(parked) != 3 {
		t.Fatalf("parked %+v", parked)
	}
	r.take("Work")
	if err := r.request(&batch.Request{Replay: 1}); !errors.Is(err, core.ErrRefused) {
		t.Errorf("replaying gave %v", err)
	}
	r.must(&batch.Request{Drop: 2})
	r.must(&batch.Request{Drop: 3})
	if err := r.request(&batch.Request{Drop: 3}); !errors.Is(err, batch.ErrNotFound) {
		t.Errorf("dropping again gave %v", err)
	}
	r.rows("parked", 1)
	r.view(func(tx *store.Tx) {
		row := r.row("id")
		if h := tx.History(row.Key, row.Version-1, 1)[0].History[0]; h.Type != core.DidDrop || h.Step != "first" || !strings.Contains(h.Detail, "JSON") {
			t.Errorf("the history ends with %+v", h)
		}
	})
}

func TestADamagedSagaStopsOnlyItself(t *testing.T) {
	for _, damage := range []string{`'{'`, `CAST(replace(CAST(state AS TEXT), '"first":', '"gone":') AS BLOB)`} {
		r := newRig(t, calling)
		r.start("s", "bad", `{}`)
		r.take("First")
		r.start("s", "good", `{}`)
		good := r.take("First")
		err := r.Write(t.Context(), func(c store.Conn) error {
			c.Exec(`UPDATE sagas SET state = ` + damage + ` WHERE id = 'bad'`)
			return nil
		})
		if err != nil {
			t.Fatal(err)
		}
		r.restart()
		r.now = r.now.Add(time.Minute)
		result := r.run(batch.Work{Deliveries: []wire.Delivery{replyTo(good, wire.Success)}, Timers: r.now})
		r.answer("Work", wire.Success)
		r.is(core.Completed, "good")
		if r.is(core.Stuck, "bad"); len(result.Damaged) != 1 || !errors.Is(r.request(abort("bad")), batch.ErrDamaged) {
			t.Errorf("reported %+v", result.Damaged)
		}
	}
}

func TestAProcessorWithAStaleStateCannotWriteIt(t *testing.T) {
	r := newRig(t, calling)
	r.start("s", "id", `{}`)
	stale, reply := r.Processor, replyTo(r.take("First"), wire.Success)
	r.restart()
	r.must(abort("id"))
	r.Processor = stale
	r.deliver(reply)
	r.answer("Undo", wire.Success)
	r.is(core.Compensated, "id")
	r.rows("sagas", 1)
}
