package participant_test

import (
	"context"
	"database/sql"
	"fmt"
	"log"
	"os"
	"path/filepath"

	"github.com/sagarun/sagarun/participant"
)

// An account is rebuilt from its events, and a refusal keeps none of them.
func ExampleAggregate() {
	dir, err := os.MkdirTemp("", "accounts")
	check(err)
	defer os.RemoveAll(dir)
	db, err := sql.Open("sqlite", filepath.Join(dir, "accounts.db"))
	check(err)
	defer db.Close()
	ctx := context.Background()
	service, err := participant.New(ctx, db, participant.Config{Channel: "accountingService", Broker: "amqp://localhost"})
	check(err)

	type account struct{ Spent int64 }
	type charged struct{ Cents int64 }
	accounts := participant.NewAggregate[account]("account")
	participant.Apply(accounts, "Charged", func(a *account, e charged) { a.Spent += e.Cents })

	for _, cents := range []int64{6000, 5000, 4000} {
		err := service.Transact(ctx, func(ctx context.Context, tx *participant.Tx) error {
			a, err := accounts.Load(ctx, tx, "7")
			if err != nil {
				return err
			}
			if a.State.Spent+cents > 10000 {
				return participant.Refuse("OverLimit", nil)
			}
			return a.Append(ctx, tx, "Charged", charged{cents})
		})
		fmt.Println(cents, err)
	}
	// Output:
	// 6000 <nil>
	// 5000 refused: OverLimit
	// 4000 <nil>
}

func check(err error) {
	if err != nil {
		log.Fatal(err)
	}
}
