package faults

import (
	"slices"
	"strings"
	"testing"

	"github.com/sagarun/sagarun/internal/testenv"
)

// The short forms shorten the time that it takes to give a silent peer up.
func impatientStore(url string) string  { return unlessLong(url, "silence_timeout=2s") }
func impatientBroker(url string) string { return unlessLong(url, "heartbeat=2") }

func unlessLong(url, parameter string) string {
	switch {
	case long:
		return url
	case strings.Contains(url, "?"):
		return url + "&" + parameter
	}
	return url + "?" + parameter
}

func networkFaults(n *node, proxy *testenv.TCPProxy) []fault {
	restore := func() {
		n.awaitTrouble()
		if len(n.nodes) > 1 { // then no saga may wait for this one
			n.awaitEnded(n.allowed.Load())
		}
		proxy.Restore()
		n.awaitReady()
	}
	return slices.Repeat([]fault{{proxy.Cut, restore}, {proxy.BlackHole, restore}}, pick(1, 2))
}

func TestBrokerConnectionsCutAndBlackHoled(t *testing.T) {
	t.Parallel()
	r := newRun(t, setup{store: sqliteStore(t)})
	proxy := testenv.Proxy(t, r.broker)
	r.endure(sagasPerRun, networkFaults(r.serve(r.store, impatientBroker(proxy.URL)), proxy)...)
	r.pass()
}

func TestDatabaseConnectionsCutAndBlackHoled(t *testing.T) {
	t.Parallel()
	r := newRun(t, setup{store: testenv.Postgres(t)})
	proxy := testenv.Proxy(t, r.store)
	r.serve(r.store, r.broker)
	r.endure(sagasPerRun, networkFaults(r.serve(impatientStore(proxy.URL), r.broker), proxy)...)
	r.pass()
}
