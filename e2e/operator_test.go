package e2e

import (
	"fmt"
	"testing"

	"github.com/sagarun/sagarun/internal/bulk"
	"github.com/sagarun/sagarun/internal/testenv"
	"github.com/sagarun/sagarun/runtime"
)

// eachWay runs a test with the commands working on the store beside a server,
// and then through that server.
func eachWay(t *testing.T, prepare func(*shop), test func(*shop, server)) {
	t.Parallel()
	for _, way := range []string{"sqlite", "postgres", "server"} {
		t.Run(way, func(t *testing.T) {
			s := newShop(t)
			prepare(s)
			serving := s.serve()
			if way == "server" {
				s.env = append(s.env, "SAGARUN_SERVER="+serving.url)
			}
			test(s, serving)
		})
	}
}

func asShipped(*shop) {}

func TestRetryAndResolve(t *testing.T) {
	eachWay(t, func(s *shop) { s.hurry("authorize-card") }, func(s *shop, _ server) {
		start := s.start("o/1 %")
		s.succeed(approval[:2]...)
		authorize := s.expect("Authorize")
		s.take("the resend")
		start.exits(4)

		s.run(0, "retry", "--status", "stuck", "--dry-run")
		equal(s, "retries after a dry run", happened(s.show("o/1 %"), "retry"), 0)
		equal(s, "sagas retried", decode[bulk.Tally](s.run(0, "retry", "--saga", "create-order", "--json")).Changed, 1)
		equal(s, "the id after a retry", s.take("the retry").MessageId, authorize.MessageId)
		s.reaches("o/1 %", runtime.Stuck)

		s.refuses(2, []string{"resolve", "o/1 %", "--as", "maybe"}, "success or failure")
		s.run(0, "resolve", "o/1 %", "--as", "failure")
		s.refuses(2, []string{"resolve", "o/1 %", "--as", "failure"}, "--step")
		s.succeed("CancelCreateTicket", "RejectOrder")
		saga := s.reaches("o/1 %", runtime.Compensated)
		equal(s, "actions in the history", happened(saga, "retry")+happened(saga, "resolve"), 2)
		s.refuses(2, []string{"retry", "nobody"}, "no saga")
	})
}

func TestAbort(t *testing.T) {
	eachWay(t, asShipped, func(s *shop, _ server) {
		s.start("o1", "--detach").exits(0)
		s.succeed(approval[0])
		s.expect("CreateTicket")
		s.run(0, "abort", "o1", "--reason", "the customer called")
		contains(s, s.run(0, "abort", "o1").err.String(), "nothing to do")
		s.succeed("CancelCreateTicket", "RejectOrder")
		contains(s, s.reaches("o1", runtime.Compensated).Reason, "the customer called")
	})
}

func TestMigrate(t *testing.T) {
	eachWay(t, asShipped, func(s *shop, serving server) {
		s.start("o1", "--detach").exits(0)
		first := s.expect(approval[0])
		s.edit("sagas/create-order.yaml", "order.ApproveOrder", "order.ApproveOrderV2")
		serving.says("reloaded")
		s.run(0, "migrate", "o1")
		first.succeed()
		s.succeed("CreateTicket", "Authorize", "ConfirmCreateTicket", "ApproveOrderV2")
		equal(s, "migrations", happened(s.reaches("o1", runtime.Completed), "migrate"), 1)
	})
}

func TestUnusableRepliesAreParked(t *testing.T) {
	eachWay(t, asShipped, func(s *shop, _ server) {
		start := s.start("o1")
		first := s.expect(approval[0])
		first.reply("success", "", "\xff not JSON")
		first.reply("", "", "{}")
		stranger := first
		stranger.CorrelationId = "nobody's"
		stranger.succeed()

		var parked []runtime.Parked
		count := func() int {
			parked = decode[runtime.Page[runtime.Parked]](s.run(0, "parked", "list", "--json")).Items
			return len(parked)
		}
		testenv.Eventually(s, "three parked messages", func() bool { return count() == 3 })
		var ids []string
		var reasons string
		for _, m := range parked {
			ids, reasons = append(ids, fmt.Sprint(m.ID)), reasons+m.Reason
			if m.Bytes != nil {
				equal(s, "the bytes kept", string(m.Bytes), "\xff not JSON")
			}
		}
		contains(s, reasons, "not usable JSON", "no outcome", "no known command")
		contains(s, s.run(0, "parked", "show", ids[0]).out.String(), parked[0].Reason)
		s.refuses(2, []string{"parked", "replay", ids[0]}, "still cannot be used")

		first.succeed()
		s.succeed(approval[1:]...)
		start.exits(0)
		s.run(0, "parked", "drop", "--all", "--dry-run")
		equal(s, "parked after a dry run", count(), 3)
		s.run(0, "parked", "drop", "--all")
		equal(s, "parked", count(), 0)
		equal(s, "drops in the history", happened(s.show("o1"), "parked_dropped"), 2)
	})
}
