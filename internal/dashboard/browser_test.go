package dashboard_test

import (
	"context"
	"fmt"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync"
	"testing"

	"github.com/chromedp/cdproto/cdp"
	"github.com/chromedp/cdproto/emulation"
	"github.com/chromedp/cdproto/log"
	"github.com/chromedp/cdproto/page"
	cdpruntime "github.com/chromedp/cdproto/runtime"
	"github.com/chromedp/chromedp"

	"github.com/sagarun/sagarun/adapters/httpapi"
	"github.com/sagarun/sagarun/internal/apitest"
	"github.com/sagarun/sagarun/internal/testenv"
)

// launch starts a browser that lasts as long as the test.
func launch(t *testing.T) context.Context {
	t.Helper()
	options := append(chromedp.DefaultExecAllocatorOptions[:], chromedp.ExecPath(testenv.Chromium(t)), chromedp.NoSandbox,
		chromedp.WSURLReadTimeout(testenv.Patience), chromedp.WindowSize(1400, 1000))
	ctx, stop := chromedp.NewExecAllocator(context.Background(), options...)
	t.Cleanup(stop)
	ctx, stop = chromedp.NewContext(ctx)
	t.Cleanup(stop)
	if err := chromedp.Do(ctx); err != nil {
		t.Fatal(err)
	}
	return ctx
}

// tab is the dashboard of a world of its own.
type tab struct {
	*apitest.World
	t      *testing.T
	ctx    context.Context
	server *httptest.Server
}

// newTab fails the test if the page throws, opens an alert or breaks its policy.
// The server stands under a prefix, as it may behind a proxy.
func newTab(browser context.Context, t *testing.T, c httpapi.Config) *tab {
	t.Helper()
	b := &tab{World: apitest.New(t), t: t}
	c.Engine = b.Engine
	handler, err := httpapi.Handler(c)
	if err != nil {
		t.Fatal(err)
	}
	b.server = httptest.NewServer(http.StripPrefix("/ops", handler))
	t.Cleanup(b.server.Close)

	var stop context.CancelFunc
	b.ctx, stop = chromedp.NewContext(browser)
	var mu sync.Mutex
	var faults []string
	err = chromedp.Listen(b.ctx, func(event any) {
		mu.Lock()
		defer mu.Unlock()
		switch e := event.(type) {
		case *cdpruntime.EventExceptionThrown:
			faults = append(faults, fmt.Sprint(e.ExceptionDetails.Text, e.ExceptionDetails.Exception))
		case *page.EventJavascriptDialogOpening:
			faults = append(faults, "an alert: "+e.Message)
		case *log.EventEntryAdded:
			if e.Entry.Level == log.EntryLevelError && e.Entry.Source != log.EntrySourceNetwork {
				faults = append(faults, e.Entry.Text)
			}
		}
	})
	t.Cleanup(func() {
		stop()
		mu.Lock()
		defer mu.Unlock()
		if len(faults) > 0 {
			t.Errorf("the browser reported:\n%s", strings.Join(faults, "\n"))
		}
	})
	if err != nil {
		t.Fatal(err)
	}
	command(b, page.BringToFront, cdp.Empty{})
	return b
}

func run[T any](b *tab, action chromedp.Action[T]) T {
	b.t.Helper()
	ctx, cancel := context.WithTimeout(b.ctx, testenv.Patience)
	defer cancel()
	result, err := chromedp.Run(ctx, action)
	if err != nil {
		b.t.Fatal(err)
	}
	return result
}

func command[P, R any](b *tab, c cdp.Command[P, R], params P) {
	b.t.Helper()
	if _, err := chromedp.Call(b.ctx, c, params); err != nil {
		b.t.Fatal(err)
	}
}

// prefer sets the colour scheme of the user's system.
func (b *tab) prefer(scheme string) {
	command(b, emulation.SetEmulatedMedia, emulation.SetEmulatedMediaParams{Features: []*emulation.MediaFeature{{Name: "prefers-color-scheme", Value: scheme}}})
}

func (b *tab) open(address string) {
	b.t.Helper()
	if b.eval("location.protocol") == "about:" {
		run(b, chromedp.Navigate(b.server.URL+"/ops/"+address))
	} else {
		b.eval(fmt.Sprintf("location.hash = %q", address))
	}
}

func (b *tab) eval(expression string) string {
	b.t.Helper()
	return run(b, chromedp.Evaluate[string]("String("+expression+")"))
}

// text joins what all the elements of a selector show.
func (b *tab) text(selector string) string {
	b.t.Helper()
	return b.eval(fmt.Sprintf(`[...document.querySelectorAll(%q)].map((e) => e.innerText ?? e.textContent).join("|")`, selector))
}

func (b *tab) sees(selector, want string) {
	b.t.Helper()
	var got string
	seen := false
	defer func() {
		if !seen {
			b.t.Logf("it shows %q", got)
		}
	}()
	testenv.Eventually(b.t, fmt.Sprintf("%s to show %q", selector, want), func() bool {
		got = b.text(selector)
		return strings.Contains(got, want)
	})
	seen = true
}

func (b *tab) count(selector string) string {
	b.t.Helper()
	return b.eval(fmt.Sprintf("document.querySelectorAll(%q).length", selector))
}

// click presses the mouse on the first element of a selector that has a text.
func (b *tab) click(selector, text string) {
	b.t.Helper()
	b.sees(selector, text)
	at := run(b, chromedp.Evaluate[[2]float64](fmt.Sprintf(`{
		const e = [...document.querySelectorAll(%q)].find((e) => e.innerText.includes(%q));
		e.scrollIntoView({block: "center"});
		const r = e.getClientRects()[0];
		[r.x + r.width / 2, r.y + r.height / 2];
	}`, selector, text)))
	run(b, chromedp.MouseClickXY(at[0], at[1]))
}

func (b *tab) press(keys string) {
	b.t.Helper()
	run(b, chromedp.KeyEvent(keys))
}

func (b *tab) until(condition string) {
	b.t.Helper()
	testenv.Eventually(b.t, condition, func() bool { return b.eval("Boolean("+condition+")") == "true" })
}
