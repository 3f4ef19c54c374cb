package isolation

import (
	"database/sql"
	"path/filepath"
	"testing"

	_ "modernc.org/sqlite"

	"github.com/sagarun/sagarun/participant"
)

// world is the engine, the bank and the shop, each with a database of its own.
// It has account 1, and the tests are about order 1.
type world struct {
	*engine
	bank, shop *sql.DB
}

func newWorld(t *testing.T, balance int) *world {
	t.Parallel()
	w := &world{engine: newEngine(t)}
	w.bank = w.addService("bank", bankSchema, bank)
	w.shop = w.addService("shop", shopSchema, shop)
	_, err := w.bank.Exec("INSERT INTO accounts VALUES (1, ?)", balance)
	must(t, err)
	return w
}

func (w *world) addService(channel, schema string, handlers func(*participant.Service)) *sql.DB {
	db, err := sql.Open("sqlite", filepath.Join(w.t.TempDir(), channel+".db")+"?_pragma=journal_mode(WAL)")
	must(w.t, err)
	w.t.Cleanup(func() { db.Close() })
	_, err = db.Exec(schema)
	must(w.t, err)
	// The service is called and never run, so it does not connect to the broker.
	s, err := participant.New(w.t.Context(), db, participant.Config{Channel: channel, Broker: "amqp://localhost"})
	must(w.t, err)
	handlers(s)
	w.services[channel] = s
	return db
}

func (w *world) addOrder(state string, total int) {
	_, err := w.shop.Exec("INSERT INTO orders (id, state, total) VALUES (1, ?, ?)", state, total)
	must(w.t, err)
}

func (w *world) wantOrder(state string, total int64) {
	w.t.Helper()
	var o order
	must(w.t, w.shop.QueryRow("SELECT state, total FROM orders WHERE id = 1").Scan(&o.State, &o.Total))
	if o.State != state || o.Total != total {
		w.t.Errorf("the order is %s at %d, want %s at %d", o.State, o.Total, state, total)
	}
}

func (w *world) wantBalance(want int) {
	w.t.Helper()
	w.wantInBank("the balance", "SELECT balance FROM accounts WHERE id = 1", want)
}

func (w *world) wantHeld(want int) {
	w.t.Helper()
	w.wantInBank("the amount held", "SELECT ifnull(sum(amount), 0) FROM holds", want)
}

func (w *world) wantInBank(what, query string, want int) {
	w.t.Helper()
	var got int
	must(w.t, w.bank.QueryRow(query).Scan(&got))
	if w.t.Logf("%s is %d", what, got); got != want {
		w.t.Errorf("want %d", want)
	}
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}
