// Package accounting is FTGO's accounting service. It is event-sourced: an
// account is the sum of its events, and has no row of its own.
package accounting

import (
	"context"
	"strconv"

	"github.com/sagarun/sagarun/examples/ftgo/internal/api"
	"github.com/sagarun/sagarun/participant"
)

// account is a consumer's card, under the consumer's id.
type account struct {
	Disabled bool                `json:"disabled"`
	Limit    api.Money           `json:"limitPerOrder"`
	Held     map[int64]api.Money `json:"authorized"` // by order
}

type opened struct {
	Limit api.Money `json:"limitPerOrder"`
}

// hold is the body of the events about one order.
type hold struct {
	OrderID int64     `json:"orderId"`
	Amount  api.Money `json:"amount"`
}

var accounts = func() *participant.Aggregate[account] {
	a := participant.NewAggregate[account]("account")
	participant.Apply(a, "Opened", func(a *account, e opened) { a.Limit, a.Held = e.Limit, map[int64]api.Money{} })
	participant.Apply(a, "Disabled", func(a *account, _ struct{}) { a.Disabled = true })
	participant.Apply(a, "Enabled", func(a *account, _ struct{}) { a.Disabled = false })
	participant.Apply(a, "Authorized", func(a *account, e hold) { a.Held[e.OrderID] = e.Amount })
	participant.Apply(a, "Revised", func(a *account, e hold) { a.Held[e.OrderID] = e.Amount })
	participant.Apply(a, "Reversed", func(a *account, e hold) { delete(a.Held, e.OrderID) })
	return a
}()

func load(ctx context.Context, tx *participant.Tx, consumerID int64) (*participant.Stream[account], error) {
	a, err := accounts.Load(ctx, tx, strconv.FormatInt(consumerID, 10))
	if err == nil && a.Version == 0 {
		return nil, participant.Refuse("AccountNotFound", nil)
	}
	return a, err
}

// admit refuses an amount that the card will not bear.
func (a *account) admit(amount api.Money) error {
	switch {
	case a.Disabled:
		return participant.Refuse("AccountDisabled", nil)
	case amount > a.Limit:
		return participant.Refuse("CardDeclined", map[string]api.Money{"limitPerOrder": a.Limit})
	}
	return nil
}

// authorize has no check for a repeat. That each command and event takes
// effect once is the library's promise, and the example's audit counts on it.
func authorize(ctx context.Context, tx *participant.Tx, order api.Details) error {
	a, err := load(ctx, tx, order.ConsumerID)
	if err != nil {
		return err
	}
	if err := a.State.admit(order.OrderTotal); err != nil {
		return err
	}
	return a.Append(ctx, tx, "Authorized", hold{order.OrderID, order.OrderTotal})
}

func revise(ctx context.Context, tx *participant.Tx, order api.Details) error {
	a, err := loadHolding(ctx, tx, order)
	if err != nil {
		return err
	}
	if err := a.State.admit(order.OrderTotal); err != nil {
		return err
	}
	return a.Append(ctx, tx, "Revised", hold{order.OrderID, order.OrderTotal})
}

// reverse releases what is held, and not the total in the command, which a
// revision may have overtaken.
func reverse(ctx context.Context, tx *participant.Tx, order api.Details) error {
	a, err := loadHolding(ctx, tx, order)
	if err != nil {
		return err
	}
	if err := a.State.admit(0); err != nil {
		return err
	}
	return a.Append(ctx, tx, "Reversed", hold{order.OrderID, a.State.Held[order.OrderID]})
}

func loadHolding(ctx context.Context, tx *participant.Tx, order api.Details) (*participant.Stream[account], error) {
	a, err := load(ctx, tx, order.ConsumerID)
	if err != nil {
		return nil, err
	}
	if _, held := a.State.Held[order.OrderID]; !held {
		return nil, participant.Refuse("AuthorizationNotFound", nil)
	}
	return a, nil
}
