package faults

import (
	"cmp"
	"encoding/json"
	"fmt"
	"maps"
	"slices"
	"strings"
	"testing"

	"github.com/sagarun/sagarun/internal/testenv"
)

// findings holds examples of each thing that must not happen, by its name.
type findings map[string][]string

var kindsOfFinding = []string{"lost", "doubled", "unfinished", "wrong"}

func (f findings) add(kind, format string, args ...any) {
	f[kind] = append(f[kind], fmt.Sprintf(format, args...))
}

func (f findings) String() string {
	var parts []string
	for _, kind := range kindsOfFinding {
		part := fmt.Sprint(len(f[kind]), " ", kind)
		if len(f[kind]) > 0 {
			part += fmt.Sprintf(" (such as %s)", f[kind][0])
		}
		parts = append(parts, part)
	}
	return strings.Join(parts, ", ")
}

func (o order) expected() (status string, effects []string) {
	switch {
	case o.reminder:
		return "completed", []string{"Remind"}
	case o.Declined:
		return "compensated", []string{"Reserve", "CreateTicket", "CancelTicket", "Release"}
	}
	return "completed", []string{"Reserve", "CreateTicket", "Charge", "ConfirmTicket", "Ship"}
}

type effect struct {
	at                int64
	saga, what, shelf string
}

func (r *run) effects() (all []effect) {
	for _, db := range r.shop.databases {
		rows, err := db.Query(`SELECT at, saga, what, shelf FROM effects`)
		must(r.t, err)
		for rows.Next() {
			var e effect
			must(r.t, rows.Scan(&e.at, &e.saga, &e.what, &e.shelf))
			all = append(all, e)
		}
		must(r.t, rows.Err())
	}
	slices.SortFunc(all, func(a, b effect) int { return cmp.Compare(a.at, b.at) })
	return all
}

// statuses asks sagarun list, with a filter, for each saga's status.
func (r *run) statuses(filter ...string) map[string]string {
	statuses := map[string]string{}
	for cursor := ""; ; {
		var page struct {
			Items []struct{ ID, Status string }
			Next  string
		}
		must(r.t, json.Unmarshal(r.sagarun(append([]string{"list", "--json", "--limit", "1000", "--cursor", cursor}, filter...)...), &page))
		for _, saga := range page.Items {
			statuses[saga.ID] = saga.Status
		}
		if cursor = page.Next; cursor == "" {
			return statuses
		}
	}
}

// audit compares what the participants did, and what sagarun says of it, with
// what each order called for.
func (r *run) audit() findings {
	f, statuses := findings{}, r.statuses()
	done, holders := map[string][]string{}, map[string]string{}
	for _, e := range r.effects() {
		done[e.saga] = append(done[e.saga], e.what)
		if holder := holders[e.shelf]; e.shelf != "" && holder != "" && holder != e.saga {
			f.add("wrong", "%s did %s while %s had the lock", e.saga, e.what, holder)
		}
		if holders[e.shelf] = e.saga; e.what == "Ship" || e.what == "Release" {
			delete(holders, e.shelf)
		}
	}
	for _, o := range r.orders {
		wantStatus, want := o.expected()
		status, got := statuses[o.ID], done[o.ID]
		kind := "wrong"
		switch {
		case status == wantStatus && slices.Equal(got, want):
			kind = ""
		case len(slices.Compact(slices.Sorted(slices.Values(got)))) < len(got):
			kind = "doubled"
		case status != "" && status != "completed" && status != "compensated":
			kind = "unfinished"
		case status == "" || len(got) < len(want):
			kind = "lost"
		}
		if kind != "" {
			f.add(kind, "%s, which is %q after %v", o.ID, status, got)
		}
		delete(statuses, o.ID)
		delete(done, o.ID)
	}
	for _, id := range slices.Concat(slices.Collect(maps.Keys(statuses)), slices.Collect(maps.Keys(done))) {
		f.add("wrong", "%s, which nobody asked for", id)
	}
	return f
}

// pass waits for the last replies to be taken, and then requires a clean audit.
func (r *run) pass() {
	r.t.Helper()
	defer func() {
		f := r.audit()
		if r.report(f); len(f) > 0 {
			r.t.Error(f)
		}
	}()
	testenv.Eventually(r.t, "every saga to end", func() bool {
		return len(r.statuses("--status", "waiting,running,compensating")) == 0
	})
	for _, n := range r.nodes {
		if n.alive.Load() {
			n.awaitReady()
		}
	}
}

func TestTheAuditCanFail(t *testing.T) {
	t.Parallel()
	r := newRun(t, setup{store: sqliteStore(t)})
	n := r.serve(r.store, r.broker)
	r.endure(40)
	r.pass()

	n.kill()
	r.sagarun("start", "reminder", "--detach", "--id", "asleep", "--input", "{}", "--broker", r.broker)
	r.orders = append(r.orders, order{ID: "asleep", reminder: true}, order{ID: "forgotten"})
	_, err := r.shop.databases["kitchen"].Exec(`
		DELETE FROM effects WHERE saga = 'order-1' AND what = 'ConfirmTicket';
		INSERT INTO effects SELECT * FROM effects WHERE saga = 'order-2';
		UPDATE effects SET at = 1000000 WHERE saga = 'order-7' AND what = 'CancelTicket';
		UPDATE effects SET shelf = '0', at = 1000001 WHERE saga IN ('order-8', 'order-9') AND what = 'ConfirmTicket'`)
	must(t, err)
	f := r.audit()
	// Three are out of order, and two of those share a lock.
	if got := []int{len(f["lost"]), len(f["doubled"]), len(f["unfinished"]), len(f["wrong"])}; !slices.Equal(got, []int{2, 1, 1, 4}) {
		t.Errorf("the audit found %#v", f)
	}
}
