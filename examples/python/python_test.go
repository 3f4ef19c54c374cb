// Package python_test runs the Python participants with the built binary.
package python_test

import (
	"bytes"
	"context"
	"database/sql"
	"encoding/json"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	amqp "github.com/rabbitmq/amqp091-go"
	_ "modernc.org/sqlite"

	"github.com/sagarun/sagarun/adapters/sqlite"
	"github.com/sagarun/sagarun/internal/rabbit"
	"github.com/sagarun/sagarun/internal/testenv"
)

type services struct {
	t                   *testing.T
	broker, dir, prefix string
}

func startServices(t *testing.T) *services {
	t.Parallel()
	s := &services{t: t, broker: testenv.Broker(t), dir: t.TempDir(), prefix: testenv.Name(t, "python") + "."}
	for _, name := range []string{"order", "consumer", "kitchen", "accounting"} {
		testenv.CleanupQueues(t, s.broker, s.prefix+name+"Service")
	}
	log, err := os.Create(filepath.Join(s.dir, "log"))
	check(t, err)
	logged := func() string {
		text, _ := os.ReadFile(log.Name())
		return string(text)
	}
	cmd := exec.CommandContext(t.Context(), testenv.Python(t), "-B", "services.py", "--broker", s.broker, "--data", s.dir, "--prefix", s.prefix)
	cmd.Stderr = log
	check(t, cmd.Start())
	t.Cleanup(func() {
		_ = cmd.Wait() // the test's end kills it
		log.Close()
		t.Log(logged())
	})
	testenv.Eventually(t, "the services to listen", func() bool { return strings.Count(logged(), "listening on") >= 4 })
	return s
}

// wantRows compares a table's rows, each as text, with spaces between.
func (s *services) wantRows(service, table, row, want string) {
	s.t.Helper()
	db, err := sql.Open("sqlite", filepath.Join(s.dir, service+".db")+"?_pragma=busy_timeout(60000)")
	check(s.t, err)
	defer db.Close()
	var got string
	check(s.t, db.QueryRow("SELECT coalesce(group_concat("+row+", ' '), '') FROM "+table).Scan(&got))
	if got != want {
		s.t.Errorf("%s holds %q, want %q", table, got, want)
	}
}

func TestCreateOrder(t *testing.T) {
	s := startServices(t)
	sagarun, specs, storePath := testenv.Binary(t, "cmd/sagarun"), t.TempDir(), filepath.Join(s.dir, "store.db")
	saga, err := os.ReadFile("../../sagas/create-order.yaml")
	check(t, err)
	saga = bytes.ReplaceAll(saga, []byte("channel: "), []byte("channel: "+s.prefix))
	check(t, os.WriteFile(filepath.Join(specs, "create-order.yaml"), saga, 0o600))
	store, err := sqlite.Open(t.Context(), storePath)
	check(t, err)
	testenv.CleanupQueues(t, s.broker, rabbit.RepliesQueue(store.Identity().ID))
	check(t, store.Close())

	for i, c := range []struct{ set, status, reason string }{
		{"orderId=3544790567247868102", "completed", ""},
		{"consumerId=13", "compensated", "ConsumerBlocked"},
		{"restaurantId=13", "compensated", "RestaurantClosed"},
		{"orderTotal=1000.01", "compensated", "CardDeclined"},
	} {
		input := fmt.Sprintf(`{"orderId": %d, "consumerId": 7, "restaurantId": 3, "orderTotal": "18.50", "lineItems": []}`, i)
		ctx, cancel := context.WithTimeout(t.Context(), testenv.Patience)
		cmd := exec.CommandContext(ctx, sagarun, "start", "create-order", "--json", "--input", input, "--set", c.set,
			"--broker", s.broker, "--specs", specs, "--store", storePath)
		var progress bytes.Buffer
		cmd.Stderr = &progress
		out, _ := cmd.Output() // a compensated saga's exit code is 1
		cancel()
		var got struct{ Status, Reason string }
		if err := json.Unmarshal(out, &got); err != nil || got.Status != c.status || !strings.Contains(got.Reason, c.reason) {
			t.Fatalf("with %s: got %s\n%s", c.set, out, &progress)
		}
	}
	s.wantRows("order", "orders", "id || ':' || state", "1:REJECTED 2:REJECTED 3:REJECTED 3544790567247868102:APPROVED")
	s.wantRows("kitchen", "tickets", "order_id || ':' || state", "3544790567247868102:CONFIRMED 3:CANCELLED")
	s.wantRows("accounting", "charges", "order_id || ':' || total", "3544790567247868102:18.50")
}

func TestTheThreeRules(t *testing.T) {
	s := startServices(t)
	ch, replyTo := testenv.Channel(t, s.broker), testenv.Queue(t, s.broker, "replies")
	const create, cancel = "CreateTicket", "CancelCreateTicket"
	for _, c := range []struct {
		why, id, command, undoes string
		order                    any
		want                     string
	}{
		{"an action", "a", create, "", 1, `success CreateTicketReply {"ticketId": 1}`},
		{"its repeat", "a", create, "", 1, `success CreateTicketReply {"ticketId": 1}`},
		{"an undo that overtakes its action", "undo-b", cancel, "b", 1, "success  {}"},
		{"that action", "b", create, "", 2, "failure AlreadyUndone {}"},
		{"a handler that raises", "c", create, "", []int{}, "retry  {}"},
		{"its repeat, which would now work", "c", create, "", 3, "retry  {}"},
		{"an undo of what did not succeed", "undo-c", cancel, "c", 1, "success  {}"},
		{"another action", "d", create, "", 4, `success CreateTicketReply {"ticketId": 2}`},
		{"its undo", "undo-d", cancel, "d", 4, "success  {}"},
		{"a second undo", "undo-d-again", cancel, "d", 1, "success  {}"},
		{"an unknown command", "e", "Fry", "", 5, "failure UnknownCommand {}"},
	} {
		body, err := json.Marshal(map[string]any{"orderId": c.order, "restaurantId": 3})
		check(t, err)
		p := amqp.Publishing{MessageId: c.id, CorrelationId: c.id, Type: c.command, ReplyTo: replyTo, Body: body}
		if c.undoes != "" {
			p.Headers = amqp.Table{"saga-undoes": c.undoes}
		}
		check(t, ch.Publish("", s.prefix+"kitchenService", false, false, p))
		var reply amqp.Delivery
		testenv.Eventually(t, "a reply to "+c.why, func() (ok bool) {
			reply, ok, err = ch.Get(replyTo, true)
			check(t, err)
			return ok
		})
		if got := fmt.Sprintf("%s %s %s", reply.Headers["saga-outcome"], reply.Type, reply.Body); got != c.want || reply.CorrelationId != c.id {
			t.Errorf("%s: got %q for %q, want %q", c.why, got, reply.CorrelationId, c.want)
		}
	}
	// Each undo that should have done nothing would have cancelled the first.
	s.wantRows("kitchen", "tickets", "order_id || ':' || state", "1:PENDING 4:CANCELLED")
}

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}
