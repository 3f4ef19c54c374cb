package runtime_test

import (
	"context"
	"errors"
	"fmt"
	"testing"
	"testing/synctest"
	"time"

	"github.com/sagarun/sagarun/adapters/sandbox"
	"github.com/sagarun/sagarun/internal/wire"
	"github.com/sagarun/sagarun/runtime"
)

// These tests run on a virtual clock: pass takes no real time.

func pass(d time.Duration) {
	time.Sleep(d)
	synctest.Wait()
}

func (r *rig) saw(wantSent, wantAcked int) {
	r.Helper()
	pass(100 * time.Millisecond)
	sent, acked := r.broker.counts()
	equal(r, "messages sent", sent, wantSent)
	equal(r, "deliveries acknowledged", acked, wantAcked)
}

func TestNothingIsAcknowledgedOrSentBeforeItsCommit(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := newRig(t, runtime.Config{Specs: load(t, ping+"  - {name: pong, send: p.Pong, compensate: none}\n")}).run()
		r.start("a")
		r.saw(1, 0)
		r.broker.confirm(nil)

		r.store.full.Store(true)
		r.broker.answer(0)
		_, err := r.Start(t.Context(), runtime.Start{Saga: "ping", ID: "b"})
		is(t, err, runtime.ErrUnavailable)
		pass(3 * time.Second)
		r.saw(1, 0)
		is(t, r.Ready(t.Context()), errDiskFull)

		r.store.full.Store(false)
		pass(2 * time.Second)
		r.saw(2, 1)
		must(t, r.Ready(t.Context()))
		_, err = r.Get(t.Context(), "b")
		is(t, err, runtime.ErrNotFound)
	})
}

func TestRepliesGoBackToTheBrokerWhileTheStoreIsAway(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := newRig(t, runtime.Config{}).run()
		r.start("a")
		r.saw(1, 0)
		r.broker.confirm(nil)
		r.store.full.Store(true)
		r.broker.answer(0)
		pass(10 * time.Second)
		r.broker.with(func() { equal(t, "connected", r.broker.deliver != nil, false) })

		r.store.full.Store(false)
		pass(2 * time.Second)
		r.saw(1, 0)
		r.broker.answer(0)
		r.saw(1, 1)
		equal(t, "the status", r.status("a"), runtime.Completed)
	})
}

func TestReadyAgainWithNothingToCommit(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := newRig(t, runtime.Config{}).run()
		pass(time.Second)
		r.store.full.Store(true)
		_, err := r.Start(t.Context(), runtime.Start{Saga: "ping"})
		is(t, err, runtime.ErrUnavailable)
		pass(10 * time.Second)
		is(t, r.Ready(t.Context()), runtime.ErrUnavailable)
		r.store.full.Store(false)
		pass(3 * time.Second)
		must(t, r.Ready(t.Context()))
	})
}

func TestMessageIsKeptUntilConfirmed(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := newRig(t, runtime.Config{}).run()
		r.start("a")
		other := openRig(t, r.path, runtime.Config{})
		r.saw(1, 0)
		other.run()
		pass(2 * time.Minute)
		r.saw(1, 0)
		other.saw(0, 0) // the lease was renewed
		other.stop()
		equal(t, "the status, long past the timeout", r.status("a"), runtime.Running)

		r.broker.confirm(errors.New("no such queue"))
		pass(3 * time.Second)
		r.saw(2, 0)
		equal(t, "the id of the second try", r.broker.success(1).CorrelationID, r.broker.success(0).CorrelationID)
		equal(t, "the outbox", r.backlog(), 1)

		r.broker.confirm(nil)
		pass(29 * time.Second)
		equal(t, "the outbox", r.backlog(), 0)
		equal(t, "the status just before the timeout", r.status("a"), runtime.Running)
		pass(2 * time.Second)
		equal(t, "the status after it", r.status("a"), runtime.Compensated)
	})
}

func TestRepliesAtTheBrokerComeBeforeTimeouts(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := newRig(t, runtime.Config{}).run()
		r.start("answered")
		r.saw(1, 0)
		r.start("silent")
		r.saw(2, 0)
		r.broker.confirm(nil)
		r.stop()
		pass(time.Hour)

		next := openRig(t, r.path, runtime.Config{})
		next.broker.backlog = []wire.Delivery{r.broker.success(0)}
		next.run().saw(0, 1)
		equal(t, "the answered saga", next.status("answered"), runtime.Completed)
		equal(t, "the silent saga", next.status("silent"), runtime.Compensated)
	})
}

func TestStoppingHandsUnconfirmedMessagesOver(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := newRig(t, runtime.Config{}).run()
		r.start("a")
		r.saw(1, 0)
		next := openRig(t, r.path, runtime.Config{}).run()
		r.stop()
		next.saw(1, 0)
	})
}

func TestAnotherProcessesWorkIsTakenUpPromptly(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		server := newRig(t, runtime.Config{}).run()
		pass(time.Minute + 7*time.Millisecond)
		cli := openRig(t, server.path, runtime.Config{})
		cli.start("a")
		pass(50 * time.Millisecond)
		server.broker.answer(0)
		status, err := cli.Wait(t.Context(), "a")
		must(t, err)
		equal(t, "the status", status, runtime.Completed)
	})
}

func TestBacklogRefusesStartsAndDrains(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		const many = 3000 // more than is published at once
		r := newRig(t, runtime.Config{MaxBacklog: many})
		r.broker.away = true
		r.run()
		starts := make([]runtime.Start, many)
		for i := range starts {
			starts[i] = runtime.Start{Saga: "ping", ID: fmt.Sprint(i)}
		}
		_, err := r.StartAll(t.Context(), starts)
		must(t, err)
		pass(2 * time.Second)
		_, err = r.Start(t.Context(), runtime.Start{Saga: "ping"})
		is(t, err, runtime.ErrOverloaded)
		r.saw(0, 0)

		r.broker.with(func() { r.broker.away = false })
		for range 4 {
			pass(100 * time.Millisecond)
			r.broker.confirm(nil)
		}
		r.saw(many, 0)
		pass(2 * time.Second)
		r.start("one more")
	})
}

func TestStartAllAnswersForEach(t *testing.T) {
	r := newRig(t, runtime.Config{MaxSize: 20})
	all, err := r.StartAll(t.Context(), []runtime.Start{
		{Saga: "ping", ID: "a", Input: []byte(`{"n": 1}`)},
		{Saga: "ping", ID: "a", Input: []byte(`{"n":1}`)},
		{Saga: "ping", ID: "a", Input: []byte(`{"n": 2}`)},
		{Saga: "pnig"},
		{Saga: "ping", Input: []byte(`{`)},
		{Saga: "ping", Input: []byte(`"longer than twenty bytes"`)},
		{Saga: "ping", ID: "a\x00"},
		{Saga: "ping"},
	})
	must(t, err)
	for i, kind := range []error{nil, nil, runtime.ErrConflict, runtime.ErrInvalid, runtime.ErrInvalid, runtime.ErrInvalid, runtime.ErrInvalid, nil} {
		is(t, all[i].Err, kind)
		equal(t, fmt.Sprint("start ", i, " is new"), all[i].New, i == 0 || i == 7)
	}
}

func TestRetentionKeepsWhatIsUnfinished(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := newRig(t, runtime.Config{Retention: time.Minute}).run()
		r.start("ends")
		r.saw(1, 0)
		r.start("stays")
		r.saw(2, 0)
		r.broker.answer(0)
		r.broker.with(func() {
			r.broker.unconfirmed[0](nil)
			r.broker.unconfirmed = r.broker.unconfirmed[1:]
		})
		pass(59 * time.Second)
		equal(t, "the ended saga", r.status("ends"), runtime.Completed)
		pass(10 * time.Second)
		_, err := r.Get(t.Context(), "ends")
		is(t, err, runtime.ErrNotFound)
		equal(t, "the other", r.status("stays"), runtime.Running)
	})
}

func TestFollowGivesEachEventOnce(t *testing.T) {
	const loop = `{version: 1, saga: ping, participants: {p: {channel: q}}, steps: [
		{name: each, for_each: "${input}", steps: [{name: ping, send: p.Ping, compensate: none}]}]}`
	r := newSandboxRig(t, runtime.Config{Specs: load(t, loop)})
	_, err := r.Start(t.Context(), runtime.Start{Saga: "ping", ID: "a", Input: zeros(300)})
	must(t, err)
	for range 2 { // as it happens, and then from the store
		seen := 0
		status, err := r.Follow(t.Context(), "a", func(e runtime.Event) {
			seen++
			equal(t, "seq", e.Seq, seen)
		})
		must(t, err)
		equal(t, "the status", status, runtime.Completed)
		equal(t, "events", seen, 2+2*300)
	}
}

func TestSandboxIsRefusedARealStore(t *testing.T) {
	r := newRig(t, runtime.Config{})
	if _, err := runtime.New(runtime.Config{Store: r.store, Transport: sandbox.New(sandbox.Config{})}); err == nil {
		t.Error("the sandbox was given a real store")
	}
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	_, err := r.Start(ctx, runtime.Start{Saga: "ping"})
	is(t, err, context.Canceled)
}

func TestWaitSeesAnEndingThatCameBeforeIt(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := newRig(t, runtime.Config{}).run()
		r.start("here")
		r.saw(1, 0)
		r.start("elsewhere")
		r.saw(2, 0)
		r.broker.confirm(nil)
		r.broker.answer(0)
		_, err := openRig(t, r.path, runtime.Config{}).Act(t.Context(), "elsewhere", runtime.Action{Verb: runtime.Resolve, Step: "ping", Outcome: "success"})
		must(t, err)
		pass(time.Second)
		for _, id := range []string{"here", "elsewhere"} {
			began := time.Now()
			status, err := r.Wait(t.Context(), id)
			must(t, err)
			equal(t, "the status of "+id, status, runtime.Completed)
			equal(t, "the wait for "+id, time.Since(began), 0)
		}
	})
}
