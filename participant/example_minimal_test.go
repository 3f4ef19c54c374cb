package participant_test

import (
	"context"
	"database/sql"
	"log"
	"os"

	"github.com/sagarun/sagarun/participant"
	_ "modernc.org/sqlite"
)

func Example() {
	db, _ := sql.Open("sqlite", "seats.db") // a bad file shows at first use
	if _, err := db.Exec("CREATE TABLE IF NOT EXISTS booked (seat TEXT PRIMARY KEY)"); err != nil {
		log.Fatal(err)
	}
	s, err := participant.New(context.Background(), db, participant.Config{Channel: "seatService", Broker: os.Getenv("SAGARUN_BROKER")})
	if err != nil {
		log.Fatal(err)
	}
	participant.Handle(s, "Book", func(ctx context.Context, tx *participant.Tx, cmd struct{ Seat string }) error {
		err := tx.QueryRowContext(ctx, "INSERT INTO booked VALUES (?) ON CONFLICT DO NOTHING RETURNING seat", cmd.Seat).Scan(&cmd.Seat)
		if err == sql.ErrNoRows {
			return participant.Refuse("SeatTaken", nil)
		}
		return err
	})
	log.Fatal(s.Run(context.Background()))
}
