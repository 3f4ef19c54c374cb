package participant

import (
	"context"
	"crypto/rand"
	"fmt"
	"strings"
	"testing"

	amqp "github.com/rabbitmq/amqp091-go"
)

func TestARepeatGetsTheStoredReplyAndOnlySuccessKeepsWrites(t *testing.T) {
	onBoth(t, func(t *testing.T, r *rig) {
		events := r.listen("Posted")
		stop := r.run(r.service())
		cases := []struct{ then, outcome, replyType, body string }{
			{"refuse", failure, "Declined", `{"limit":5}`},
			{"error", retry, "InternalError", `{}`},
			{"bad SQL", retry, "InternalError", `{}`},
			{"panic", retry, "InternalError", `{}`},
			{"reply", success, "Receipt", `{"account":9007199254740993}`},
			{"nothing", success, "", `{}`},
		}
		for _, c := range cases {
			if d := r.ask(r.command(c.then, "Post", entry{1<<53 + 1, 1, c.then}), c.outcome, c.replyType); string(d.Body) != c.body {
				t.Errorf("%s: the body is %s, want %s", c.then, d.Body, c.body)
			}
		}
		if first := r.next(events); !strings.Contains(string(first.Body), `"reply"`) {
			t.Errorf("a handler that did not succeed published %s", first.Body)
		}
		r.await(unsent, 0)
		stop()

		// With this body the handler would succeed, were it run again.
		r.run(r.service())
		for _, c := range cases {
			if d := r.ask(r.command(c.then, "Post", entry{1, 1, ""}), c.outcome, c.replyType); string(d.Body) != c.body {
				t.Errorf("%s again: the body is %s, want %s", c.then, d.Body, c.body)
			}
		}
		r.want(entries+" WHERE account = 9007199254740993", 2)
		r.want(entries, 2)
	})
}

func TestOnlyWhatWasDoneIsUndone(t *testing.T) {
	onBoth(t, func(_ *testing.T, r *rig) {
		r.run(r.service())
		do, undo := entry{Amount: 5}, entry{Amount: -5}

		r.ask(r.undo("u1", "overtaken", undo), success, "")
		r.ask(r.command("overtaken", "Post", do), failure, "AlreadyUndone")
		r.ask(r.command("refused", "Post", entry{Then: "refuse"}), failure, "Declined")
		r.ask(r.undo("u2", "refused", undo), success, "")
		r.ask(r.command("broke", "Post", entry{Then: "error"}), retry, "InternalError")
		r.ask(r.undo("u3", "broke", undo), success, "")
		var long string // too random to be compressed into an index
		for len(long) < 20000 {
			long += rand.Text()
		}
		r.ask(r.undo("u0", long, undo), success, "")
		r.want(entries, 0)

		r.ask(r.command("done", "Post", do), success, "")
		r.ask(r.undo("u4", "done", entry{Then: "error"}), retry, "InternalError")
		r.ask(r.undo("u5", "done", entry{Then: "refuse"}), failure, "Declined")
		r.want(balance, 5)
		r.ask(r.undo("u6", "done", undo), success, "")
		r.ask(r.undo("u7", "done", undo), success, "")
		r.ask(r.command("done", "Post", do), success, "")
		r.want(balance, 0)
		r.want(entries, 2)
	})
}

func TestUnusableCommandsAreAnswered(t *testing.T) {
	onBoth(t, func(t *testing.T, r *rig) {
		r.run(r.service())
		if d := r.ask(r.command("1", "Psot", nil), failure, "UnknownCommand"); !strings.Contains(string(d.Body), "Psot") {
			t.Errorf("the reply %s does not name the command", d.Body)
		}
		r.ask(r.command("2", "", nil), failure, "UnknownCommand")
		r.ask(r.command("3", "\xff\x00", nil), failure, "UnknownCommand")
		for i, body := range []string{`{`, `{} {}`, `[]`, `{"Amount":1.5}`, `{"Amount":9223372036854775808}`, "\xff\x00"} {
			r.ask(r.command(fmt.Sprint("body", i), "Post", []byte(body)), failure, "InvalidCommand")
		}
		unnamed := r.command("4", "Post", entry{})
		unnamed.MessageId = ""
		r.ask(unnamed, failure, "InvalidCommand")
		r.want(entries, 0)

		for range 2 {
			r.ask(r.command("\xff\x00", "Post", []byte(nil)), success, "")
		}
		r.want(entries, 1)
	})
}

func TestHandlersSeeExactNumbersAndHeaders(t *testing.T) {
	onBoth(t, func(t *testing.T, r *rig) {
		s := r.service()
		Handle(s, "Echo", func(_ context.Context, tx *Tx, cmd map[string]any) error {
			cmd["from"] = tx.MessageID() + " " + tx.Header("saga-id") + " " + tx.Header("count")
			return tx.Reply("", cmd)
		})
		r.run(s)
		p := r.command("m", "Echo", []byte(`{"id":3544790567247868102,"price":100.00}`))
		p.Headers = amqp.Table{"saga-id": "<s>", "count": int64(7)}
		const want = `{"from":"m <s> 7","id":3544790567247868102,"price":100.00}`
		if d := r.ask(p, success, ""); string(d.Body) != want || d.ContentType != "application/json" || d.DeliveryMode != amqp.Persistent {
			t.Errorf("got %s as %q in mode %d, want %s", d.Body, d.ContentType, d.DeliveryMode, want)
		}
	})
}

func TestWhatTheBrokerWouldRefuseNeverEntersTheOutbox(t *testing.T) {
	onBoth(t, func(t *testing.T, r *rig) {
		s := r.service()
		long := strings.Repeat("é", 128)
		misuses := map[string]func(context.Context, *Tx) error{
			"long event":   func(ctx context.Context, tx *Tx) error { return tx.Publish(ctx, long, nil) },
			"long reply":   func(_ context.Context, tx *Tx) error { return tx.Reply(long, nil) },
			"long refusal": func(context.Context, *Tx) error { return Refuse(long, nil) },
			"big body":     func(ctx context.Context, tx *Tx) error { return tx.Publish(ctx, "E", strings.Repeat("x", maxBody)) },
			"not JSON":     func(_ context.Context, tx *Tx) error { return tx.Reply("", func() {}) },
			"nested":       func(ctx context.Context, _ *Tx) error { return s.Transact(ctx, nil) },
		}
		Handle(s, "Misuse", func(ctx context.Context, tx *Tx, name string) error { return misuses[name](ctx, tx) })
		r.run(s)
		for name := range misuses {
			r.ask(r.command(name, "Misuse", name), retry, "InternalError")
		}
		r.await(unsent, 0)
	})
}
