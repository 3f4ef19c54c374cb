package faults

import (
	"context"
	"database/sql"
	"fmt"
	"log/slog"
	"path/filepath"
	"sync"
	"sync/atomic"
	"testing"

	_ "modernc.org/sqlite"

	"github.com/sagarun/sagarun/internal/testenv"
	"github.com/sagarun/sagarun/participant"
)

// order is a saga's input, and the body of each of its commands.
type order struct {
	ID       string `json:"id"`
	Declined bool   `json:"declined"`
	// Shelf, unless empty, is locked. Receipt makes the saga wait for an event.
	Shelf   string `json:"shelf"`
	Receipt bool   `json:"receipt"`

	reminder bool
}

func newOrder(n int) order {
	o := order{ID: fmt.Sprint("order-", n), Declined: n%7 == 0, Receipt: n%10 == 5}
	if n%10 == 0 {
		o.Shelf = fmt.Sprint(n % 6)
	}
	return o
}

// shop is the participants. Each writes what it does in its own database, where
// nothing but the message's id keeps it from doing a thing twice.
type shop struct {
	databases map[string]*sql.DB
	// clock orders the effects of all three.
	clock atomic.Int64
	// ended counts the sagas whose last command has been handled.
	ended atomic.Int64
	// trap, if set, is run by the next handler, in the middle of its saga.
	trap atomic.Pointer[func()]
}

var commandsOf = map[string][]string{
	"stock":    {"Reserve", "Release", "Ship"},
	"kitchen":  {"CreateTicket", "CancelTicket", "ConfirmTicket", "Remind"},
	"payments": {"Charge"},
}

func openShop(t *testing.T, name, broker string) *shop {
	s := &shop{databases: map[string]*sql.DB{}}
	ctx, stop := context.WithCancel(context.Background())
	var running sync.WaitGroup
	dir := t.TempDir()
	t.Cleanup(func() {
		stop()
		running.Wait()
		for _, db := range s.databases {
			must(t, db.Close())
		}
	})
	for who, commands := range commandsOf {
		db, err := sql.Open("sqlite", filepath.Join(dir, who+".db")+"?_pragma=journal_mode(WAL)&_pragma=busy_timeout(60000)")
		must(t, err)
		s.databases[who] = db
		_, err = db.Exec(`CREATE TABLE effects (at INTEGER, saga TEXT, what TEXT, shelf TEXT)`)
		must(t, err)
		service, err := participant.New(ctx, db, participant.Config{
			Channel: name + "." + who, Broker: broker, Exchange: name, Timeout: 10 * testenv.Patience, Logger: slog.New(slog.DiscardHandler),
		})
		must(t, err)
		for _, command := range commands {
			participant.Handle(service, command, func(ctx context.Context, tx *participant.Tx, o order) error {
				return s.handle(ctx, tx, command, o)
			})
		}
		running.Go(func() {
			if err := service.Run(ctx); err != nil {
				t.Error(err)
			}
		})
		testenv.Eventually(t, who+" to be ready", func() bool { return service.Ready() == nil })
	}
	return s
}

func (s *shop) handle(ctx context.Context, tx *participant.Tx, command string, o order) error {
	if trap := s.trap.Swap(nil); trap != nil {
		(*trap)()
	}
	_, err := tx.ExecContext(ctx, `INSERT INTO effects VALUES (?, ?, ?, ?)`, s.clock.Add(1), o.ID, command, o.Shelf)
	switch {
	case err != nil:
		return err
	case command == "Charge" && o.Declined:
		return participant.Refuse("Declined", nil)
	case command == "Charge" && o.Receipt:
		return tx.Publish(ctx, "Charged", o)
	case command == "Ship" || command == "Release" || command == "Remind":
		s.ended.Add(1)
	}
	return nil
}
