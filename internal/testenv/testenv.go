// Package testenv gives tests the real services they run against: RabbitMQ,
// PostgreSQL, Chromium and the project's own binaries.
//
// A shared service is the one that its SAGARUN_TEST_ variable names, or else
// the one on loopback, or else one started for this test process. Where there
// can be none the test is skipped, unless CI is set, when it fails.
package testenv

import (
	"crypto/rand"
	"errors"
	"os"
	"strings"
	"testing"
	"time"
)

// Patience bounds every wait. It is long because it only matters when a test
// is about to fail, and a busy machine must not be the reason.
const Patience = 90 * time.Second

// Name returns a name that no other test uses. It adds only lower-case
// letters, digits and an underscore, so it suits queues and SQL alike.
func Name(t testing.TB, prefix string) string {
	t.Helper()
	return unique(prefix)
}

func unique(prefix string) string {
	return prefix + "_" + strings.ToLower(rand.Text()[:12])
}

// Eventually waits until done reports true, and fails the test if it never does.
func Eventually(t testing.TB, what string, done func() bool) {
	t.Helper()
	if !poll(done) {
		t.Fatalf("waited %v in vain for: %s", Patience, what)
	}
}

func poll(done func() bool) bool {
	deadline := time.Now().Add(Patience)
	for pause := time.Millisecond; !done(); pause = min(2*pause, 100*time.Millisecond) {
		if time.Now().After(deadline) {
			return false
		}
		time.Sleep(pause)
	}
	return true
}

// Missing ends a test that cannot have something it needs: a skip on a
// developer's machine, and a failure in CI.
func Missing(t testing.TB, what string, why error) {
	t.Helper()
	if InCI() {
		t.Fatalf("CI must test against %s: %v", what, why)
	}
	t.Skipf("NOT TESTED against %s: %v", what, why)
}

// InCI reports whether leaving something untested is a failure.
func InCI() bool {
	ci := os.Getenv("CI")
	return ci != "" && ci != "false" && ci != "0"
}

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// need ends the test if a service could not be had. One that is installed but
// does not start is a failure everywhere.
func need(t testing.TB, what string, err error) {
	t.Helper()
	if errors.Is(err, errNotInstalled) {
		Missing(t, what, err)
	}
	must(t, err)
}
