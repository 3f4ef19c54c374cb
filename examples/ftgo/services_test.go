package main

import (
	"cmp"
	"database/sql"
	"encoding/json"
	"fmt"
	"net/http"
	"net/http/httptest"
	"slices"
	"strings"
	"testing"

	"github.com/sagarun/sagarun/examples/ftgo/internal/audit"
	"github.com/sagarun/sagarun/examples/ftgo/internal/host"
	"github.com/sagarun/sagarun/participant"
)

// local is the four services in this process, with no broker and no engine.
type local struct {
	t            *testing.T
	dir          string
	mux          *http.ServeMux
	dbs          map[string]*sql.DB
	participants map[string]*participant.Service
}

func newLocal(t *testing.T) *local {
	t.Parallel()
	l := &local{t, t.TempDir(), http.NewServeMux(), map[string]*sql.DB{}, map[string]*participant.Service{}}
	for name, service := range services {
		db, err := host.OpenDB(l.dir, name)
		must(t, err)
		t.Cleanup(func() { db.Close() })
		_, err = db.Exec(service.Schema)
		must(t, err)
		p, err := participant.New(t.Context(), db, participant.Config{Channel: name, Broker: localBroker})
		must(t, err)
		must(t, service.Setup(t.Context(), p, l.mux))
		l.dbs[name], l.participants[name] = db, p
	}
	return l
}

// request makes one such as "GET /orders/1", and looks for a pattern in the
// status and body of the answer.
func (l *local) request(line, body, want string) {
	l.t.Helper()
	method, path, _ := strings.Cut(line, " ")
	w := httptest.NewRecorder()
	l.mux.ServeHTTP(w, httptest.NewRequest(method, path, strings.NewReader(body)))
	wantText(l.t, fmt.Sprint(w.Code, " ", w.Body), want)
}

// send gives each participant.Command a body that suits them all. One that is
// to be refused is followed by a space and the reason.
func (l *local) send(id int, commands ...string) {
	l.t.Helper()
	body := fmt.Sprintf(`{"orderId": %d, "consumerId": 7, "restaurantId": 3, "orderTotal": "18.50",
		"lineItems": [{"menuItemId": "m3", "name": "Dal", "quantity": 2}]}`, id)
	for _, line := range commands {
		command, want, _ := strings.Cut(line, " ")
		service, name, _ := strings.Cut(command, ".")
		_, err := l.participants[service].Call(l.t.Context(), name, json.RawMessage(body), nil)
		if why, refused := participant.Refusal(err); why != want || err != nil && !refused {
			l.t.Fatalf("%s gave %v, want %s", command, err, cmp.Or(want, "success"))
		}
	}
}

func (l *local) place(id int) {
	l.request("POST /orders", fmt.Sprintf(`{"orderId": %d, "consumerId": 7, "restaurantId": 3,
		"lineItems": [{"menuItemId": "m3", "quantity": 2}]}`, id), `^200 .*"18.50"`)
}

func (l *local) approve(id int) {
	l.place(id)
	l.send(id, "kitchen.CreateTicket", "accounting.Authorize", "kitchen.ConfirmCreateTicket", "order.ApproveOrder")
}

func TestAnOrderAndItsEventAreStoredTogetherOrNotAtAll(t *testing.T) {
	l := newLocal(t)
	for body, want := range map[string]string{
		`{`:                  "^400 ",
		`{"consumer": 7}`:    `^400 .*unknown field`,
		`{"style": "dance"}`: "^422 .*UnknownStyle",
		`{}`:                 "^422 .*EmptyOrder",
		`{"lineItems": [{"menuItemId": "m9", "quantity": 1}]}`:  "^422 .*NotOnTheMenu",
		`{"lineItems": [{"menuItemId": "m1", "quantity": -1}]}`: "^422 .*InvalidQuantity",
	} {
		l.request("POST /orders", body, want)
	}
	l.request("POST /orders/1/cancel", "", "^404 .*OrderNotFound")
	l.request("GET /orders/one", "", "^400 ")
	l.place(1)
	l.place(1)
	l.request("POST /orders", `{"orderId": 1, "lineItems": [{"menuItemId": "m1", "quantity": 1}]}`, "^422 .*OrderIdTaken")

	var orders, events int
	must(t, l.dbs["order"].QueryRow("SELECT count(*), (SELECT count(*) FROM participant_outbox) FROM orders").Scan(&orders, &events))
	if orders != 1 || events != 1 {
		t.Errorf("there are %d orders and %d events, want one of each", orders, events)
	}
}

func TestPendingStatesRefuseOthersAndLeadBack(t *testing.T) {
	l := newLocal(t)
	l.place(1)
	l.send(1, "order.BeginCancel WrongOrderState", "accounting.ReverseAuthorization AuthorizationNotFound")
	l.approve(1)
	l.request("POST /tickets/1/prepare", "", "^422 .*WrongTicketState")
	l.request("POST /tickets/1/accept", "", `"ACCEPTED"`)
	l.send(1, "order.BeginCancel", "order.BeginReviseOrder WrongOrderState", "order.UndoBeginCancel",
		"kitchen.BeginCancelTicket", "kitchen.BeginReviseTicket WrongTicketState", "kitchen.UndoBeginCancelTicket")
	l.request("GET /orders/1", "", `"APPROVED"`)
	l.request("GET /tickets/1", "", `"ACCEPTED"`)
	for _, move := range []string{"prepare", "ready", "pickup"} {
		l.request("POST /tickets/1/"+move, "", "^200 ")
		l.send(1, "kitchen.BeginCancelTicket WrongTicketState")
	}
	l.request("POST /accounts/7/disable", "", `"disabled":true`)
	l.send(1, "accounting.ReverseAuthorization AccountDisabled")
	l.request("POST /accounts/7/enable", "", `"authorized":\{"1":"18.50"\}`)
}

// An audit that cannot fail would make the fault test worthless.
func TestTheAuditFindsEveryKindOfDisagreement(t *testing.T) {
	l := newLocal(t)
	books, err := audit.Open(t.Context(), l.dir)
	must(t, err)
	defer books.Close()
	const create, charge = "kitchen.CreateTicket kitchen.ConfirmCreateTicket ", "accounting.Authorize "
	const approved = create + charge + "order.ApproveOrder "
	const cancelOrder, cancelTicket = "order.BeginCancel order.ConfirmCancelOrder ", "kitchen.BeginCancelTicket kitchen.ConfirmCancelTicket "
	var want []string
	for i, c := range []struct{ commands, edit, fault string }{
		{approved, "", ""},
		{"kitchen.CreateTicket kitchen.CancelCreateTicket order.RejectOrder", "", ""},
		{approved + cancelOrder + cancelTicket + "accounting.ReverseAuthorization", "", ""},
		{"", "", "is still pending"},
		{charge + "order.ApproveOrder", "", "is approved without a confirmed ticket"},
		{create + "order.ApproveOrder", "", "is approved without exactly one standing authorisation"},
		{approved + charge, "", "is approved without exactly one standing authorisation"},
		{create + "order.RejectOrder", "", "is rejected but has a live ticket"},
		{charge + "order.RejectOrder", "", "is rejected but was charged"},
		{approved + cancelOrder + "accounting.ReverseAuthorization", "", "is cancelled but its ticket is not"},
		{approved + cancelOrder + cancelTicket, "", "is cancelled without exactly one charge and one reversal"},
		{approved, "DELETE FROM orders", "has a ticket or a charge but does not exist"},
		{approved, "UPDATE orders SET line_items = '[]'", "has a ticket for other dishes"},
		{approved, "UPDATE orders SET total = 1", "is charged another amount, or to someone else"},
		{approved, "UPDATE orders SET consumer_id = 99", "is charged another amount, or to someone else|is approved for an unknown consumer"},
	} {
		id := i + 1
		l.place(id)
		l.send(id, strings.Fields(c.commands)...)
		if c.edit != "" {
			_, err := l.dbs["order"].Exec(c.edit+" WHERE id = ?", id)
			must(t, err)
		}
		for fault := range strings.FieldsFuncSeq(c.fault, func(r rune) bool { return r == '|' }) {
			want = append(want, fmt.Sprintf("order %d %s", id, fault))
		}
	}
	got, err := books.Faults(t.Context())
	must(t, err)
	slices.Sort(got)
	if slices.Sort(want); !slices.Equal(got, want) {
		t.Errorf("got:\n%s\nwant:\n%s", strings.Join(got, "\n"), strings.Join(want, "\n"))
	}
}
