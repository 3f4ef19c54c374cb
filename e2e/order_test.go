package e2e

import (
	"strings"
	"testing"

	"github.com/sagarun/sagarun/internal/testenv"
	"github.com/sagarun/sagarun/runtime"
)

func TestApprovedOrder(t *testing.T) {
	onBothStores(t, func(s *shop) {
		start := s.start("o1")
		first := s.expect("ValidateOrderByConsumer")
		equal(s, "the body", string(first.Body), `{"consumerId":7,"orderId":42,"orderTotal":"18.50"}`)
		equal(s, "saga-id", first.Headers["saga-id"], any("o1"))
		equal(s, "saga-step", first.Headers["saga-step"], any("verify-consumer"))
		equal(s, "the correlation id", first.CorrelationId, first.MessageId)
		first.succeed()
		s.succeed("CreateTicket", "Authorize")
		confirm := s.expect("ConfirmCreateTicket")
		equal(s, "the body", string(confirm.Body), `{"ticketId":9007199254740993}`)
		confirm.succeed()
		s.succeed("ApproveOrder")

		saga := start.exits(0).saga()
		equal(s, "the status", saga.Status, runtime.Completed)
		equal(s, "the output", compact(s, saga.Output), `{"ticketId":9007199254740993}`)
		equal(s, "sandbox", saga.Sandbox, false)
		s.nothingMore()
	})
}

func TestRefusedOrder(t *testing.T) {
	t.Parallel()
	for refusal, undone := range [][]string{{"RejectOrder"}, {"RejectOrder"}, {"CancelCreateTicket", "RejectOrder"}} {
		t.Run(approval[refusal], func(t *testing.T) {
			s := newShop(t)
			start := s.start("o1")
			s.succeed(approval[:refusal]...)
			s.expect(approval[refusal]).fail("Refused")
			s.succeed(undone...)
			saga := start.exits(1).saga()
			equal(s, "the status", saga.Status, runtime.Compensated)
			contains(s, saga.Reason, ": Refused")
			s.nothingMore()
		})
	}
}

func TestLostReplyCancelsTheTicket(t *testing.T) {
	s := newShop(t)
	s.hurry("create-ticket")
	start := s.start("o1")
	s.succeed("ValidateOrderByConsumer")
	create := s.expect("CreateTicket")
	equal(s, "the id of the resend", s.take("the resend").MessageId, create.MessageId)

	cancel := s.expect("CancelCreateTicket")
	equal(s, "saga-undoes", cancel.Headers["saga-undoes"], any(create.MessageId))
	equal(s, "saga-phase", cancel.Headers["saga-phase"], any("compensation"))
	create.succeed()
	cancel.succeed()
	s.succeed("RejectOrder")
	contains(s, strings.Join(start.exits(1).saga().Warnings, "\n"), "succeeded after it was given up on")
}

func TestSecondReplyIsNotTheNextAnswer(t *testing.T) {
	s := newShop(t)
	start := s.start("o1")
	s.succeed("ValidateOrderByConsumer")
	create := s.expect("CreateTicket")
	create.succeed()
	authorize := s.expect("Authorize")
	create.succeed()
	authorize.fail("Declined")
	s.succeed("CancelCreateTicket", "RejectOrder")
	equal(s, "late replies", happened(start.exits(1).saga(), "late_reply"), 1)
	s.nothingMore()
}

func TestSilentPivotIsStuckUntilItsReply(t *testing.T) {
	onBothStores(t, func(s *shop) {
		s.hurry("authorize-card")
		start := s.start("o1")
		s.succeed(approval[:2]...)
		authorize := s.expect("Authorize")
		saga := start.exits(4).saga()
		equal(s, "the status", saga.Status, runtime.Stuck)
		contains(s, saga.Reason, "authorize-card: no reply")
		s.refuses(2, []string{"abort", "o1"}, "pivot")
		s.nothingMore()

		authorize.succeed()
		testenv.Eventually(s, "the reply to be queued", func() bool {
			q, err := s.channel.QueueDeclarePassive(authorize.ReplyTo, true, false, false, false, nil)
			return err == nil && q.Messages > 0
		})
		again := s.start("o1")
		s.succeed(approval[3:]...)
		again.exits(0)
	})
}

func TestFailureAfterThePivotIsTriedAgain(t *testing.T) {
	s := newShop(t)
	start := s.start("o1")
	s.succeed(approval[:3]...)
	s.expect("ConfirmCreateTicket").fail("Busy")
	s.succeed(approval[3:]...) // expect takes only a new id
	equal(s, "attempts", start.exits(0).saga().Steps[4].Attempts, 2)
	s.nothingMore()
}

func TestNumbersKeepTheirDigits(t *testing.T) {
	onBothStores(t, func(s *shop) {
		const items = `[{"exact":0.1234567890123456789,"price":100.00}]`
		start := s.start("o1", "--set", "orderId=3544790567247868102", "--set", "lineItems="+items, "--set", "orderTotal=100.00")
		first := s.expect("ValidateOrderByConsumer")
		contains(s, string(first.Body), `"orderId":3544790567247868102`, `"orderTotal":"100.00"`)
		first.succeed()
		create := s.expect("CreateTicket")
		contains(s, string(create.Body), items)
		create.succeed()
		s.succeed(approval[2:]...)
		start.exits(0)
		contains(s, compact(s, s.show("o1").Input), items, "3544790567247868102")
	})
}
