package postgres

import (
	"errors"
	"testing"
	"time"

	"github.com/sagarun/sagarun/internal/store"
	"github.com/sagarun/sagarun/internal/testenv"
)

func nothing(store.Conn) error { return nil }

func impatient(t *testing.T, url string) *Store {
	return mustOpen(t, with(t, url, silenceParameter, "2s"))
}

func TestABlackHoledNodeGivesUpAndFreesItsRows(t *testing.T) {
	t.Parallel()
	url := testenv.Postgres(t)
	proxy := testenv.Proxy(t, url)
	lost, other := impatient(t, proxy.URL), mustOpen(t, url)

	err := lost.Write(t.Context(), func(c store.Conn) error {
		c.Exclusive()
		c.Exec(addLetter, int64(1), "lost")
		c.Query(`SELECT 1`)
		proxy.BlackHole()
		must(t, other.Write(t.Context(), func(c store.Conn) error {
			c.Exclusive()
			c.Exec(addLetter, int64(1), "other")
			return nil
		}))
		return nil
	})
	wantError(t, err, "silent for over 2s")
	proxy.Restore()
	if got := queryOne(t, lost, `SELECT input FROM letters`).Text(0); got != "other" {
		t.Errorf("the row is %q", got)
	}
}

func TestABlackHoledReadEnds(t *testing.T) {
	t.Parallel()
	proxy := testenv.Proxy(t, testenv.Postgres(t))
	s := impatient(t, proxy.URL)
	proxy.BlackHole()
	wantError(t, s.Read(t.Context(), nothing), "cannot be reached")
}

func TestSlowIsNotDead(t *testing.T) {
	t.Parallel()
	s := impatient(t, testenv.Postgres(t))
	must(t, s.Write(t.Context(), func(c store.Conn) error {
		time.Sleep(3 * time.Second)
		c.Query(`SELECT pg_sleep(3)`)
		return nil
	}))
}

func TestOnlyABrokenCommitIsOfUnknownOutcome(t *testing.T) {
	proxy := testenv.Proxy(t, testenv.Postgres(t))
	s := mustOpen(t, proxy.URL)
	for _, inCommit := range []bool{true, false} {
		err := s.Write(t.Context(), func(c store.Conn) error {
			c.Exec(addLetter, int64(1), "")
			proxy.Cut()
			if !inCommit {
				c.Query(`SELECT 1`)
			}
			return nil
		})
		if proxy.Restore(); err == nil || errors.Is(err, store.ErrUnknown) != inCommit {
			t.Errorf("cut in the commit: %v; got %v", inCommit, err)
		}
		must(t, s.Write(t.Context(), nothing))
	}
}

func TestConnectionsThatDiedInThePoolAreNotAnError(t *testing.T) {
	proxy := testenv.Proxy(t, testenv.Postgres(t))
	s := mustOpen(t, proxy.URL)
	must(t, s.Write(t.Context(), func(store.Conn) error { return s.Write(t.Context(), nothing) }))
	proxy.Cut()
	proxy.Restore()
	must(t, s.Write(t.Context(), nothing))
}
