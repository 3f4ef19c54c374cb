package isolation

import (
	"context"

	"github.com/sagarun/sagarun/participant"
)

const bankSchema = `
CREATE TABLE accounts (id INTEGER PRIMARY KEY, balance INTEGER NOT NULL);
CREATE TABLE holds (order_id INTEGER PRIMARY KEY, amount INTEGER NOT NULL);
CREATE TABLE hold_log (order_id INTEGER, operation TEXT, amount INTEGER, PRIMARY KEY (order_id, operation))`

type bankCommand struct {
	Account int64  `json:"account"`
	Order   int64  `json:"order"`
	Amount  int64  `json:"amount"`
	Cheque  string `json:"cheque"`
}

func bank(s *participant.Service) {
	participant.Handle(s, "Debit", debit)
	participant.Handle(s, "Credit", setBalance("balance + ?"))
	participant.Handle(s, "SetBalance", setBalance("?"))
	// An undo may not refuse, so this one overdraws the account if it has to.
	participant.Handle(s, "TakeBack", setBalance("balance - ?"))
	participant.Handle(s, "ClearCheque", func(_ context.Context, _ *participant.Tx, c bankCommand) error {
		if c.Cheque == "forged" {
			return participant.Refuse("ChequeBounced", nil)
		}
		return nil
	})

	participant.Handle(s, "Hold", func(ctx context.Context, tx *participant.Tx, c bankCommand) error {
		return exec(ctx, tx, "INSERT INTO holds VALUES (?, ?)", c.Order, c.Amount)
	})
	participant.Handle(s, "Release", func(ctx context.Context, tx *participant.Tx, c bankCommand) error {
		return exec(ctx, tx, "DELETE FROM holds WHERE order_id = ?", c.Order)
	})
	participant.Handle(s, "LogHold", logged("hold"))
	participant.Handle(s, "LogRelease", logged("release"))
}

func debit(ctx context.Context, tx *participant.Tx, c bankCommand) error {
	var before int64
	if err := tx.QueryRowContext(ctx, "SELECT balance FROM accounts WHERE id = ?", c.Account).Scan(&before); err != nil {
		return err
	}
	if before < c.Amount {
		return participant.Refuse("InsufficientFunds", nil)
	}
	if err := setBalance("balance - ?")(ctx, tx, c); err != nil {
		return err
	}
	return tx.Reply("Debited", map[string]int64{"balanceBefore": before})
}

func setBalance(expression string) func(context.Context, *participant.Tx, bankCommand) error {
	return func(ctx context.Context, tx *participant.Tx, c bankCommand) error {
		return exec(ctx, tx, "UPDATE accounts SET balance = "+expression+" WHERE id = ?", c.Amount, c.Account)
	}
}

// logged is the version file: it records an operation and then works the hold
// out from all that are recorded, so their order of arrival does not matter.
func logged(operation string) func(context.Context, *participant.Tx, bankCommand) error {
	return func(ctx context.Context, tx *participant.Tx, c bankCommand) error {
		if err := exec(ctx, tx, "INSERT OR IGNORE INTO hold_log VALUES (?, ?, ?)", c.Order, operation, c.Amount); err != nil {
			return err
		}
		if err := exec(ctx, tx, "DELETE FROM holds WHERE order_id = ?", c.Order); err != nil {
			return err
		}
		return exec(ctx, tx, `INSERT INTO holds SELECT order_id, amount FROM hold_log WHERE order_id = $1 AND operation = 'hold'
			AND NOT EXISTS (SELECT 1 FROM hold_log WHERE order_id = $1 AND operation = 'release')`, c.Order)
	}
}
