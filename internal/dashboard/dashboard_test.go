package dashboard_test

import (
	"errors"
	"fmt"
	"net/url"
	"strings"
	"testing"

	"github.com/chromedp/cdproto/input"
	"github.com/chromedp/chromedp/kb"

	"github.com/sagarun/sagarun/adapters/httpapi"
	"github.com/sagarun/sagarun/internal/apitest"
	"github.com/sagarun/sagarun/internal/wire"
	"github.com/sagarun/sagarun/runtime"
)

const (
	markup = `<img src=x onerror=alert(1)><script>alert(2)</script>`
	long   = "9223372036854775807"
)

func TestInChromium(t *testing.T) {
	browser := launch(t)
	for _, c := range []struct {
		name   string
		config httpapi.Config
		run    func(*tab)
	}{
		{name: "a stuck saga is found and retried by keyboard", run: stuckSagaIsRetriedByKeyboard},
		{name: "a stuck compensation is explained", run: stuckCompensationIsExplained},
		{name: "text stays text and numbers keep their digits", run: textStaysText},
		{name: "actions are confirmed and refusals explained", run: actionsAreConfirmed},
		{name: "a stale resolution is held back", run: staleResolutionIsHeldBack},
		{name: "updates keep the reader's place", run: updatesKeepThePlace},
		{name: "the list filters and pages", run: listFiltersAndPages},
		{name: "parked messages are replayed and dropped", run: parkedMessages},
		{name: "outages are shown", run: outagesAreShown},
		{name: "light and dark", run: lightAndDark},
		{"tokens", httpapi.Config{Token: "full-token", ReadToken: "read-token"}, tokens},
	} {
		t.Run(c.name, func(t *testing.T) { c.run(newTab(browser, t, c.config)) })
	}
}

func sagaPage(id string) string { return "#/sagas/" + url.PathEscape(id) }

// tabTo moves the focus with the keyboard until it is on a text.
func (b *tab) tabTo(text string) {
	b.t.Helper()
	for range 60 {
		if b.press(kb.Tab); b.eval("document.activeElement.innerText") == text {
			return
		}
	}
	b.t.Fatalf("the Tab key never reaches %q", text)
}

func stuckSagaIsRetriedByKeyboard(b *tab) {
	b.Order("late", `{"fail":"ship","why":"NoCourier"}`, runtime.Stuck)
	b.Order("fine", `{}`, runtime.Completed)
	b.open("")
	b.sees(".tile.stuck strong, .tile.completed strong", "1|1")
	b.sees(".tiles + .panel", "NoCourier")
	if got := b.eval(`document.querySelector(".chart svg").ariaLabel`); !strings.HasPrefix(got, "2 sagas started") {
		b.t.Errorf("the chart says %q", got)
	}
	b.tabTo("late")
	b.press(kb.Enter)
	b.sees(".diagram .step.is-stuck > .name", "ship")

	b.Broker.Mend()
	b.tabTo("Retry…")
	b.press(kb.Enter)
	b.sees("dialog", "this can be done")
	b.Await("late", runtime.Stuck)
	b.tabTo("Retry")
	b.press(kb.Enter)
	b.sees(".heading .status", "completed")
	b.sees(".timeline", "Retried by an operator")

	// One event, as a keyboard sends it: press would type the slash regardless.
	command(b, input.DispatchKeyEvent, input.DispatchKeyEventParams{Type: input.DispatchKeyEventTypeKeyDown, Key: "/", Text: "/"})
	b.press("fine" + kb.Enter)
	b.sees("h1", "fine")
}

func textStaysText(b *tab) {
	clean := func() {
		b.t.Helper()
		if n := b.count("main img, main script, dialog img"); n != "0" {
			b.t.Errorf("%s has %s elements from users' text", b.eval("location.hash"), n)
		}
	}
	payload := fmt.Sprintf(`{"fail":"ship","why":%[1]q,"lock":%[1]q,%[1]q:[%s,100.00,0.1234567890123456789,1e400],"body":{"input":"\"}"}}`, markup, long)
	b.Order(apitest.Awkward, payload, runtime.Stuck)
	b.Order("/", fmt.Sprintf(`{"lock":%q}`, markup), runtime.Waiting)
	b.Park(wire.Delivery{Type: markup, CorrelationID: markup, Body: []byte(markup)})
	for _, address := range []string{"#/", "#/sagas", "#/locks", "#/parked", "#/parked/1", "#/definitions/" + url.PathEscape(markup), sagaPage("/")} {
		b.open("#/definitions")
		b.sees("main", "Goes as its input says")
		b.open(address)
		b.sees("main", markup)
		clean()
	}
	b.click(".notice a", apitest.Awkward) // the lock's holder
	b.sees("h1", apitest.Awkward)
	b.sees("#reason", markup)
	b.sees("[data-key=Input] .number", long+"|100.00|0.1234567890123456789|1e400")
	b.click("summary.event", "shop.Reserve")
	b.sees("details[open] .json", long)

	b.click("button", "Resolve…")
	b.click("dialog label", "Success")
	b.click("dialog textarea", "")
	b.press(`{"parcel": -` + long + `}`)
	clean()
	b.click("dialog button", "Resolve")
	b.sees("[data-key=Data] .number", "-"+long)
	b.Await("/", runtime.Completed)
}

func actionsAreConfirmed(b *tab) {
	b.Order("past", `{"fail":"ship"}`, runtime.Stuck)
	b.open(sagaPage("past"))
	b.click("button", "Abort…")
	b.sees("dialog .verdict.bad", "pivot")
	b.press(kb.Escape)

	b.Order("held", `{"hold":true}`, runtime.Running)
	b.Revise()
	b.open(sagaPage("held"))
	b.sees("h1", "held")
	b.click("button", "Abort…")
	b.sees("dialog", "this can be done")
	b.press(kb.Enter) // on Cancel
	b.click("button", "Migrate…")
	b.click("dialog button", "Migrate")
	b.sees(".timeline", "Migrate")
	b.Await("held", runtime.Running)

	b.click("button", "Signal…")
	b.click("dialog textarea", "")
	b.press(`{"by": "me"`)
	b.click("dialog button", "Signal")
	b.sees("dialog .verdict.bad", "not JSON")
	b.click("dialog textarea", "")
	b.press(`}`)
	b.click("dialog button", "Signal")
	b.sees("[data-key=Data]", `"by": "me"`)

	b.Order("unwanted", `{"hold":true}`, runtime.Running)
	b.open(sagaPage("unwanted"))
	b.sees("h1", "unwanted")
	b.click("button", "Abort…")
	b.click("dialog input", "")
	b.press(markup + kb.Enter)
	b.sees(".notice.compensated", markup)
}

func staleResolutionIsHeldBack(b *tab) {
	b.Broker.Script(func(*wire.Message) *wire.Delivery { return nil })
	if _, err := b.Start(b.t.Context(), runtime.Start{Saga: "order", ID: "silent"}); err != nil {
		b.t.Fatal(err)
	}
	b.open(sagaPage("silent"))
	b.click("button", "Resolve…")
	b.click("dialog label", "Success")
	b.sees("dialog", "this can be done")
	if _, err := b.Act(b.t.Context(), "silent", runtime.Action{Verb: runtime.Abort}); err != nil {
		b.t.Fatal(err)
	}
	b.click("dialog button", "Resolve")
	b.sees("dialog .verdict.bad", "has moved on")
	b.Await("silent", runtime.Compensating)
}

func updatesKeepThePlace(b *tab) {
	b.Order("held", `{"hold":true}`, runtime.Running)
	b.open(sagaPage("held"))
	b.sees(".notice", "event Approved")
	b.click("summary.event", "shop.Reserve")
	if _, err := b.Act(b.t.Context(), "held", runtime.Action{Verb: runtime.Signal, Type: "Approved"}); err != nil {
		b.t.Fatal(err)
	}
	b.sees(".heading .status", "completed")
	b.sees(".diagram .completed.is-completed > .name", "completed")
	b.sees("details[open] > summary:focus", "shop.Reserve")
}

func listFiltersAndPages(b *tab) {
	starts := make([]runtime.Start, 55)
	for i := range starts {
		starts[i] = runtime.Start{Saga: "order", ID: fmt.Sprintf("n-%02d", i)}
	}
	if _, err := b.StartAll(b.t.Context(), starts); err != nil {
		b.t.Fatal(err)
	}
	b.Order("refused", `{"fail":"charge"}`, runtime.Compensated)
	rows := func(want string) {
		b.t.Helper()
		b.until(`document.querySelectorAll("tbody tr").length === ` + want)
	}
	b.open("#/sagas")
	rows("50")
	b.click("a", "Next page")
	rows("6")
	b.click("[name=prefix]", "")
	b.press("n-1" + kb.Enter)
	rows("10")
	b.eval("history.back()")
	rows("6")
	b.until(`document.querySelector("[name=prefix]").value === ""`)
	b.eval(`document.querySelector("[name=status]").focus()`)
	b.press(kb.End)
	rows("1")
	b.sees("tbody", "refused")
	b.open("#/sagas?status=stuk")
	b.sees("main", "is not a status")
}

func parkedMessages(b *tab) {
	b.Park(wire.Delivery{CorrelationID: "nobody", Body: []byte{0xff, 0xfe}})
	b.open("#/parked")
	b.click("a", "Reply 1")
	b.sees("[data-key=Body]", "//4=")
	b.click("button", "Replay…")
	b.click("dialog button", "Replay")
	b.until(`document.querySelector("dialog .verdict.bad")`)
	b.press(kb.Escape)
	b.click("button", "Drop…")
	b.click("dialog button", "Drop")
	b.sees("main", "Nothing is parked")
}

func outagesAreShown(b *tab) {
	b.Broker.Trouble(errors.New("the broker is away"))
	b.open("#/definitions/order")
	b.sees("#trouble", "the broker is away")
	b.server.Close()
	b.sees("#trouble", "out of date")
	b.sees(".diagram .pivot > .name", "charge")
}

func lightAndDark(b *tab) {
	const colours = `[getComputedStyle(document.querySelector(".panel")).backgroundColor, getComputedStyle(document.querySelector(".sg .paper")).fill].join()`
	b.prefer("dark")
	b.open("#/definitions/order")
	b.sees(".diagram", "reserve")
	b.until(colours + ` === "rgb(21, 26, 35),rgb(21, 26, 35)"`)
	b.click("#theme", "")
	b.until(colours + ` === "rgb(255, 255, 255),rgb(255, 255, 255)"`)
}

func tokens(b *tab) {
	b.Order("secret", `{"hold":true}`, runtime.Running)
	b.open(sagaPage("secret"))
	b.sees("h1", "Sign in")
	b.press("wrong" + kb.Enter)
	b.sees(".verdict", "does not know that token")
	b.eval(`document.activeElement.select()`)
	b.press("read-token" + kb.Enter)
	b.sees("#modes", "Read-only")
	b.sees(".diagram", "approval")
	if n := b.count("main button"); n != "0" {
		b.t.Errorf("the read-only token is offered %s actions", n)
	}
	b.click("button", "Sign out")
	b.sees("h1", "Sign in")
	b.press("full-token" + kb.Enter)
	b.click("button", "Abort…")
	b.click("dialog button", "Abort")
	b.Await("secret", runtime.Compensated)
}
