package dashboard_test

import (
	"encoding/json"
	"flag"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing/fstest"
	"time"

	"github.com/chromedp/cdproto/emulation"
	"github.com/chromedp/chromedp"

	"github.com/sagarun/sagarun/internal/testenv"
	"github.com/sagarun/sagarun/internal/wire"
	"github.com/sagarun/sagarun/runtime"
	"github.com/sagarun/sagarun/spec"
)

var screenshot = flag.String("screenshot", "", "write the README's picture to this `file`")

// stuckOrder plays an order whose card is declined, and whose ticket the kitchen then cannot cancel.
func stuckOrder(b *tab, id string) {
	text, err := os.ReadFile(filepath.Join(testenv.Root(b.t), "sagas", "create-order.yaml"))
	if err != nil {
		b.t.Fatal(err)
	}
	brisk := strings.Replace(string(text), "defaults:\n", "defaults:\n  recovery: {attempts: 4, backoff: 100ms}\n", 1)
	specs, _ := spec.LoadFS(fstest.MapFS{"create-order.yaml": {Data: []byte(brisk)}})
	b.SetSpecs(specs)
	answers := map[string]wire.Delivery{
		"ValidateOrderByConsumer": {Outcome: wire.Success, Body: []byte(`{}`)},
		"CreateTicket":            {Outcome: wire.Success, Type: "CreateTicketReply", Body: []byte(`{"ticketId":3544790567247868102}`)},
		"Authorize":               {Outcome: wire.Failure, Type: "CardDeclined", Body: []byte(`{"code":"insufficient_funds"}`)},
		"CancelCreateTicket":      {Outcome: wire.Failure, Type: "TicketLocked", Body: []byte(`{"heldBy":"kitchen-display-2"}`)},
	}
	b.Broker.Script(func(m *wire.Message) *wire.Delivery {
		answer := answers[m.Type]
		time.Sleep(time.Duration(len(m.Body)/5) * time.Millisecond) // a service takes a while
		return &answer
	})
	input := `{"orderId":1042,"consumerId":7,"restaurantId":3,"orderTotal":"18.50","lineItems":[{"menuItemId":"m3","name":"Dal","quantity":2}]}`
	if _, err := b.Start(b.t.Context(), runtime.Start{Saga: "create-order", ID: id, Input: json.RawMessage(input)}); err != nil {
		b.t.Fatal(err)
	}
	b.Await(id, runtime.Stuck)
}

func (b *tab) photograph(file, scheme string, width, height int64) {
	b.prefer(scheme)
	command(b, emulation.SetScrollbarsHidden, emulation.SetScrollbarsHiddenParams{Hidden: true})
	run(b, chromedp.EmulateViewport(width, height, chromedp.EmulateScale(1.25)))
	png := run(b, chromedp.CaptureScreenshot())
	if err := os.WriteFile(file, png, 0o666); err != nil {
		b.t.Fatal(err)
	}
}

func stuckCompensationIsExplained(b *tab) {
	stuckOrder(b, "order-1042")
	b.open("#/sagas/order-1042")
	b.sees("#reason", "TicketLocked")
	b.sees(".notice", "CardDeclined")
	for node, want := range map[string]string{".is-failed": "authorize-card", ".undo.is-stuck": "undo create-ticket", ".undo.is-pending": "undo order-pending"} {
		b.sees(fmt.Sprintf(".diagram %s > .name", node), want)
	}
	b.sees(".timeline h3", "verify-consumer|create-ticket|authorize-card")
	b.sees(".fold > summary", "more events")
	b.sees(".took", " ms")
	if *screenshot != "" {
		b.photograph(*screenshot, "light", 1360, 968)
	}
}
