package participant

import (
	"context"
	"database/sql"
	"encoding/json"
	"errors"
	"log/slog"
	"path/filepath"
	"sync"
	"testing"
	"time"

	_ "github.com/jackc/pgx/v5/stdlib"
	amqp "github.com/rabbitmq/amqp091-go"
	_ "modernc.org/sqlite"

	"github.com/sagarun/sagarun/internal/testenv"
)

// rig is a database and a set of queue names, on which a test starts as many
// instances of one service as it likes. It plays the part of sagarun.
type rig struct {
	testing.TB
	db      *sql.DB
	config  Config
	broker  string
	ch      *amqp.Channel
	replyTo string
	replies <-chan amqp.Delivery
}

func onBoth(t *testing.T, test func(*testing.T, *rig)) {
	t.Parallel()
	for _, kind := range []string{"sqlite", "postgres"} {
		t.Run(kind, func(t *testing.T) {
			t.Parallel()
			test(t, newRig(t, openDB(t, kind)))
		})
	}
}

func openDB(t testing.TB, kind string) *sql.DB {
	if kind == "postgres" {
		return open(t, "pgx", testenv.Postgres(t))
	}
	return open(t, "sqlite", filepath.Join(t.TempDir(), "service.db")+
		"?_pragma=busy_timeout(60000)&_pragma=journal_mode(WAL)&_pragma=synchronous(FULL)&_pragma=foreign_keys(1)&_txlock=immediate")
}

func open(t testing.TB, driver, dsn string) *sql.DB {
	db, err := sql.Open(driver, dsn)
	must(t, err)
	db.SetMaxOpenConns(12)
	db.SetMaxIdleConns(12)
	t.Cleanup(func() { db.Close() })
	return db
}

func newRig(t testing.TB, db *sql.DB) *rig {
	r := &rig{TB: t, db: db, broker: testenv.Broker(t)}
	name := testenv.Name(t, "participant")
	r.config = Config{Channel: name, Exchange: name, Broker: r.broker, Logger: slog.New(slog.NewTextHandler(t.Output(), nil))}
	testenv.CleanupQueues(t, r.broker, name, name+".events")
	testenv.CleanupExchanges(t, r.broker, name)
	r.ch = testenv.Channel(t, r.broker)
	r.replyTo = testenv.Queue(t, r.broker, "replies")
	r.replies = r.consume(r.replyTo)
	r.exec("CREATE TABLE ledger (account BIGINT NOT NULL, amount BIGINT NOT NULL)")
	return r
}

type entry struct {
	Account, Amount int64
	Then            string // how the handler ends, after writing
}

// post writes an entry and publishes it, and then succeeds or fails as told.
func post(ctx context.Context, tx *Tx, e entry) error {
	if _, err := tx.ExecContext(ctx, "INSERT INTO ledger VALUES ($1, $2)", e.Account, e.Amount); err != nil {
		return err
	}
	if err := tx.Publish(ctx, "Posted", e); err != nil {
		return err
	}
	switch e.Then {
	case "reply":
		return tx.Reply("Receipt", map[string]int64{"account": e.Account})
	case "refuse":
		return errors.Join(errors.New("wrapped"), Refuse("Declined", map[string]int{"limit": 5}))
	case "error":
		return errors.New("password=secret")
	case "bad SQL":
		_, err := tx.ExecContext(ctx, "SELECT * FROM nowhere")
		return err
	case "panic":
		rows, err := tx.QueryContext(ctx, "SELECT * FROM ledger")
		if err == nil && rows.Next() && rows.Err() == nil {
			panic("with rows open")
		}
		return err
	}
	return nil
}

// service makes an instance that handles Post and is not running.
func (r *rig) service() *Service {
	s, err := New(r.Context(), r.db, r.config)
	must(r, err)
	Handle(s, "Post", post)
	return s
}

// run runs a service until stop is called or the test ends.
func (r *rig) run(s *Service) (stop func()) {
	ctx, cancel := context.WithCancel(context.Background())
	done := make(chan error)
	go func() { done <- s.Run(ctx) }()
	stop = sync.OnceFunc(func() {
		cancel()
		must(r, <-done)
	})
	r.Cleanup(stop)
	testenv.Eventually(r, "the service is ready", func() bool { return s.Ready() == nil })
	return stop
}

func (r *rig) command(id, name string, body any) amqp.Publishing {
	data, ok := body.([]byte)
	if !ok {
		var err error
		data, err = json.Marshal(body)
		must(r, err)
	}
	return amqp.Publishing{MessageId: id, CorrelationId: id, Type: name, ReplyTo: r.replyTo, Body: data, Headers: amqp.Table{}}
}

func (r *rig) undo(id, action string, e entry) amqp.Publishing {
	p := r.command(id, "Post", e)
	p.Headers["saga-undoes"] = action
	return p
}

func (r *rig) send(p amqp.Publishing) { must(r, r.ch.Publish("", r.config.Channel, false, false, p)) }

func (r *rig) emit(id, name string, body any) {
	p := r.command(id, name, body)
	p.ReplyTo = ""
	must(r, r.ch.Publish(r.config.Exchange, name, false, false, p))
}

// ask sends a command and checks its reply's outcome and type.
func (r *rig) ask(p amqp.Publishing, outcome, replyType string) amqp.Delivery {
	r.Helper()
	r.send(p)
	d := r.next(r.replies)
	if d.CorrelationId != text(p.CorrelationId) || d.Headers["saga-outcome"] != outcome || d.Type != replyType {
		r.Fatalf("command %q got %v %q %s for %q, want %s %q", p.MessageId, d.Headers["saga-outcome"], d.Type, d.Body, d.CorrelationId, outcome, replyType)
	}
	return d
}

func (r *rig) consume(queue string) <-chan amqp.Delivery {
	deliveries, err := r.ch.Consume(queue, "", true, false, false, false, nil)
	must(r, err)
	return deliveries
}

// listen returns the events that the service publishes under a name.
func (r *rig) listen(event string) <-chan amqp.Delivery {
	queue := testenv.Queue(r, r.broker, "listener")
	must(r, r.ch.ExchangeDeclare(r.config.Exchange, "topic", true, false, false, false, nil))
	must(r, r.ch.QueueBind(queue, event, r.config.Exchange, false, nil))
	return r.consume(queue)
}

func (r *rig) next(deliveries <-chan amqp.Delivery) amqp.Delivery {
	r.Helper()
	select {
	case d := <-deliveries:
		return d
	case <-time.After(testenv.Patience):
		r.Fatal("no message came")
		return amqp.Delivery{}
	}
}

func (r *rig) exec(query string) {
	r.Helper()
	_, err := r.db.Exec(query)
	must(r, err)
}

func (r *rig) number(query string) (n int64) {
	r.Helper()
	must(r, r.db.QueryRow(query).Scan(&n))
	return n
}

func (r *rig) want(query string, want int64) {
	r.Helper()
	if got := r.number(query); got != want {
		r.Fatalf("%s = %d, want %d", query, got, want)
	}
}

func (r *rig) await(query string, want int64) {
	r.Helper()
	testenv.Eventually(r, query, func() bool { return r.number(query) == want })
}

const (
	entries  = "SELECT count(*) FROM ledger"
	balance  = "SELECT coalesce(sum(amount), 0) FROM ledger"
	unsent   = "SELECT count(*) FROM participant_outbox"
	deferred = "SELECT count(*) FROM participant_deferred"
)

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}
