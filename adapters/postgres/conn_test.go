package postgres

import (
	"context"
	"errors"
	"reflect"
	"strings"
	"sync"
	"testing"
	"time"
	"unicode/utf8"

	"pgregory.net/rapid"

	"github.com/sagarun/sagarun/internal/store"
	"github.com/sagarun/sagarun/internal/testenv"
)

func TestAnyBytesSurviveAsText(t *testing.T) {
	part := rapid.SampledFrom([]string{"\x00", "\xff", "\xef", "\xb7", "\x90", mark, "00", "e", "é", "\uFFFD"})
	rapid.Check(t, func(t *rapid.T) {
		s := strings.Join(rapid.SliceOf(part).Draw(t, "parts"), "")
		stored := string(appendEscaped(nil, s))
		if !utf8.ValidString(stored) || strings.Contains(stored, "\x00") || unescape(stored) != s {
			t.Fatalf("%q is stored as %q and read as %q", s, stored, unescape(stored))
		}
	})
}

func TestResultsHaveTheTypesOfSQLite(t *testing.T) {
	s := mustOpen(t, testenv.Postgres(t))
	got := queryOne(t, s, `SELECT 1, sum(2::bigint), 1 < 2, 1 > 2, NULL, '?', ?, length('abc') + ?`, "x", int64(1))
	if want := (store.Row{int64(1), int64(2), int64(1), int64(0), nil, "?", "x", int64(4)}); !reflect.DeepEqual(got, want) {
		t.Errorf("got %#v, want %#v", got, want)
	}
}

const addLetter = `/*many*/ INSERT INTO letters (n, saga, not_before, input) VALUES (?, 0, 0, ?)`

func TestGatheredRowsDoNotOvertakeOtherStatements(t *testing.T) {
	s := mustOpen(t, testenv.Postgres(t))
	must(t, s.Write(t.Context(), func(c store.Conn) error {
		c.Exec(addLetter, int64(1), "a")
		c.Exec(addLetter, int64(2), "b")
		c.Exec(`DELETE FROM letters`)
		c.Exec(addLetter, int64(1), "c")
		c.Exec(addLetter, int64(3), strings.Repeat("d", window))
		c.Exec(addLetter, int64(4), "")
		if queued := c.(*conn).queued; queued > 100 {
			t.Errorf("%d bytes are still queued", queued)
		}
		return nil
	}))
	if got := queryOne(t, s, `SELECT string_agg(n || ':' || length(input), ' ' ORDER BY n) FROM letters`).Text(0); got != "1:1 3:1048576 4:0" {
		t.Errorf("got %s", got)
	}
}

func TestTheLoserOfADeadlockMayRetry(t *testing.T) {
	s := mustOpen(t, testenv.Postgres(t))
	queryOne(t, s, `INSERT INTO letters VALUES (1, 0, 0, ''), (2, 0, 0, '')`)
	var holding sync.WaitGroup
	holding.Add(2)
	results := make(chan error)
	for first := range int64(2) {
		go func() {
			results <- s.Write(t.Context(), func(c store.Conn) error {
				const take = `SELECT n FROM letters WHERE n = ? /*lock*/`
				c.Query(take, 1+first)
				holding.Done()
				holding.Wait()
				c.Query(take, 2-first)
				return nil
			})
		}()
	}
	if a, b := <-results, <-results; (a == nil) == (b == nil) || !errors.Is(errors.Join(a, b), store.ErrRetry) {
		t.Errorf("got %v and %v", a, b)
	}
}

func TestExclusiveIsForOneSchemaOnly(t *testing.T) {
	a, b := mustOpen(t, testenv.Postgres(t)), mustOpen(t, testenv.Postgres(t))
	must(t, a.Write(t.Context(), func(c store.Conn) error {
		c.Exclusive()
		c.Query(`SELECT 1`)
		return b.Write(t.Context(), func(c store.Conn) error {
			c.Exclusive()
			return nil
		})
	}))
}

func TestAnnouncementsAreHeardAfterAReconnection(t *testing.T) {
	url := testenv.Postgres(t)
	proxy := testenv.Proxy(t, url)
	watcher, writer := mustOpen(t, with(t, proxy.URL, silenceParameter, "1h")), mustOpen(t, url)
	ctx, cancel := context.WithTimeout(t.Context(), testenv.Patience)
	changed := make(chan struct{}, 10)
	var watching sync.WaitGroup
	watching.Go(func() { watcher.watch(ctx, time.Hour, func() { changed <- struct{}{} }) })
	defer watching.Wait()
	defer cancel()

	hear := func(what string) {
		select {
		case <-changed:
		case <-ctx.Done():
			t.Fatal("never heard of " + what)
		}
	}
	for range 2 {
		hear("the connection")
		must(t, writer.Write(ctx, func(c store.Conn) error {
			c.Announce()
			return nil
		}))
		hear("the announcement")
		proxy.Cut()
		proxy.Restore()
	}
}
