package isolation

import (
	"testing"

	"github.com/sagarun/sagarun/internal/core"
)

// Each test plays one script twice: with the unsafe sagas, where the anomaly
// must happen, and with the safe ones, where it must not.

func TestSemanticLock(t *testing.T) {
	play := func(t *testing.T, cancel string) *world {
		w := newWorld(t, 100)
		placing := w.start("place-order", input{"order": 1, "account": 1, "amount": 30})
		placing.step("OpenOrder")
		placing.step("Debit")
		cancelling := w.start(cancel, input{"order": 1, "account": 1, "amount": 30})
		cancelling.step("")
		placing.finish(core.Completed)
		cancelling.finish(core.Completed)
		w.wantBalance(100)
		return w
	}
	t.Run("without it the cancellation is lost", func(t *testing.T) {
		play(t, "cancel-at-once").wantOrder("approved", 30)
	})
	t.Run("with it the cancellation waits", func(t *testing.T) {
		play(t, "cancel-when-settled").wantOrder("cancelled", 30)
	})
}

func TestCommutativeUpdates(t *testing.T) {
	play := func(t *testing.T, pay string) *world {
		w := newWorld(t, 100)
		w.addOrder("cancelled", 30)
		paying := w.start(pay, input{"order": 1, "account": 1, "amount": 30})
		paying.step("Debit")
		w.start("top-up", input{"account": 1, "amount": 50}).finish(core.Completed)
		paying.finish(core.Compensated)
		return w
	}
	t.Run("without them the top-up is lost", func(t *testing.T) { play(t, "pay-or-restore").wantBalance(100) })
	t.Run("with them it stands", func(t *testing.T) { play(t, "pay-or-credit").wantBalance(150) })
}

func TestPessimisticView(t *testing.T) {
	play := func(t *testing.T, refund string, withdrawal core.Status) *world {
		w := newWorld(t, 0)
		w.addOrder("shipped", 80)
		refunding := w.start(refund, input{"order": 1, "account": 1, "amount": 80})
		refunding.step("")
		w.start("withdraw", input{"account": 1, "amount": 80}).finish(withdrawal)
		refunding.finish(core.Compensated)
		return w
	}
	t.Run("without it a refund that never was is spent", func(t *testing.T) { play(t, "refund-first", core.Completed).wantBalance(-80) })
	t.Run("with it there is nothing to spend", func(t *testing.T) { play(t, "refund-last", core.Compensated).wantBalance(0) })
	t.Run("and a refund that is due still comes", func(t *testing.T) {
		w := newWorld(t, 0)
		w.addOrder("approved", 80)
		w.start("refund-last", input{"order": 1, "account": 1, "amount": 80}).finish(core.Completed)
		w.wantBalance(80)
	})
}

func TestRereadValue(t *testing.T) {
	play := func(t *testing.T, checkout string, ending core.Status) *world {
		w := newWorld(t, 100)
		w.addOrder("approved", 40)
		checkingOut := w.start(checkout, input{"order": 1, "account": 1})
		checkingOut.step("ReadOrder")
		w.start("add-item", input{"order": 1, "amount": 25}).finish(core.Completed)
		checkingOut.finish(ending)
		return w
	}
	t.Run("without it goods worth 65 ship for 40", func(t *testing.T) {
		w := play(t, "checkout-trusting", core.Completed)
		w.wantOrder("shipped", 65)
		w.wantBalance(100 - 40)
	})
	t.Run("with it the checkout rolls back, and the next one charges 65", func(t *testing.T) {
		w := play(t, "checkout-rereading", core.Compensated)
		w.wantOrder("approved", 65)
		w.wantBalance(100)
		w.start("checkout-rereading", input{"order": 1, "account": 1}).finish(core.Completed)
		w.wantOrder("shipped", 65)
		w.wantBalance(100 - 65)
	})
}

func TestVersionFile(t *testing.T) {
	play := func(t *testing.T, hold, release string) *world {
		w := newWorld(t, 0)
		slow := w.start(hold, input{"order": 1, "amount": 70})
		w.start(release, input{"order": 1}).finish(core.Completed)
		slow.finish(core.Completed)
		return w
	}
	t.Run("without it the release is lost", func(t *testing.T) { play(t, "hold-card", "release-card").wantHeld(70) })
	t.Run("with it the order of arrival does not matter", func(t *testing.T) {
		w := play(t, "hold-card-logged", "release-card-logged")
		w.wantHeld(0)
		w.start("hold-card-logged", input{"order": 2, "amount": 20}).finish(core.Completed)
		w.wantHeld(20)
		w.start("release-card-logged", input{"order": 2}).finish(core.Completed)
		w.wantHeld(0)
	})
}

func TestByValue(t *testing.T) {
	play := func(t *testing.T, deposit, withdraw string, amount int) *world {
		w := newWorld(t, 0)
		depositing := w.start(deposit, input{"account": 1, "amount": amount, "cheque": "forged"})
		depositing.step("Credit")
		withdrawing := w.start(withdraw, input{"account": 1, "amount": amount})
		ending := core.Compensated
		if withdrawing.status != core.Waiting {
			withdrawing.step("Debit")
			ending = core.Completed
		}
		depositing.finish(core.Compensated)
		withdrawing.finish(ending)
		return w
	}
	t.Run("without it a forged 5000 is withdrawn", func(t *testing.T) { play(t, "deposit", "withdraw", 5000).wantBalance(-5000) })
	t.Run("with it the withdrawal waits and is refused", func(t *testing.T) {
		play(t, "deposit-by-value", "withdraw-by-value", 5000).wantBalance(0)
	})
	t.Run("while 50 is still risked", func(t *testing.T) { play(t, "deposit-by-value", "withdraw-by-value", 50).wantBalance(-50) })
}
