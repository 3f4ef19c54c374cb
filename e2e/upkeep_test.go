package e2e

import (
	"context"
	"fmt"
	"os"
	"regexp"
	"strings"
	"syscall"
	"testing"

	"github.com/sagarun/sagarun/internal/doctor"
	"github.com/sagarun/sagarun/internal/settings"
	"github.com/sagarun/sagarun/internal/store"
	"github.com/sagarun/sagarun/internal/stores"
	"github.com/sagarun/sagarun/internal/testenv"
	"github.com/sagarun/sagarun/internal/upkeep"
	"github.com/sagarun/sagarun/runtime"
)

func (s *shop) tamper(sql string, args ...any) {
	s.Helper()
	st, err := stores.Open(context.Background(), s.store, store.Existing)
	must(s, err)
	defer st.Close()
	must(s, st.Write(context.Background(), func(c store.Conn) error {
		c.Exec(sql, args...)
		return nil
	}))
}

func TestVerifyFindsEachKindOfDamageAndRepairsWhatItCan(t *testing.T) {
	onBothStores(t, func(s *shop) {
		const ofSaga = ` AND saga = (SELECT key FROM sagas WHERE id = ?)`
		damage := map[string]struct {
			sql, problem string
			repairable   bool
		}{
			"garbled": {`UPDATE sagas SET state = '{"head": ' WHERE id = ?`, "state cannot be read", true},
			"swapped": {`UPDATE sagas SET state = (SELECT state FROM sagas WHERE id = 'sound') WHERE id = ?`, "not the one that its history gives", true},
			"listed":  {`UPDATE sagas SET status = 'completed' WHERE id = ?`, "listed as completed", true},
			"asleep":  {`UPDATE sagas SET due_at = NULL WHERE id = ?`, "would not wake it", true},
			"behind":  {`UPDATE sagas SET version = 1 WHERE id = ?`, "at version 1", true},
			"gap":     {`DELETE FROM history WHERE version = 1` + ofSaga, "entry 1 of its history is missing", false},
			"cut":     {`DELETE FROM history WHERE version = 2` + ofSaga, "ends at entry 1 of 2", false},
			"forged":  {`UPDATE history SET entry = '{"input": {"kind": "abort"}}' WHERE version = 2` + ofSaga, "not what follows", false},
		}
		s.spec("nap.yaml", `{version: 1, saga: nap, events: {Go: {exchange: "@events"}},
			steps: [{name: one, wait: Go}, {name: two, wait: Go, timeout: 1d}]}`)
		begin := func(id string) {
			s.run(0, "start", "nap", "--detach", "--id", id)
			s.run(0, "signal", id, "Go")
		}
		begin("sound")
		for id, d := range damage {
			begin(id)
			s.tamper(d.sql, id)
		}
		s.run(0, "verify", "sound")
		s.refuses(2, []string{"verify", "nobody"}, "no saga")
		s.refuses(3, []string{"signal", "garbled", "Go"}, "sagarun verify")

		found := decode[*upkeep.Verifier](s.run(1, "verify", "--json"))
		equal(s, "sagas checked and at fault", fmt.Sprint(found.Checked, len(found.Mismatches)), "9 8")
		for _, m := range found.Mismatches {
			contains(s, m.Problem, damage[m.ID].problem)
			equal(s, m.ID+" can be repaired", m.Repairable, damage[m.ID].repairable)
		}
		contains(s, s.run(1, "verify", "--repair").out.String(), "8 at fault, 5 repaired")
		for id, d := range damage {
			if d.repairable {
				equal(s, "the repaired "+id, s.run(0, "signal", id, "Go", "--json").saga().Status, runtime.Completed)
				s.run(0, "verify", id)
			}
		}
	})
}

func TestABackupOfALiveStoreIsRestoredAndFinishes(t *testing.T) {
	onBothStores(t, func(s *shop) {
		serving := s.serve()
		s.start("o1", "--detach").exits(0)
		s.succeed(approval[0])
		ticket := s.expect("CreateTicket")
		stranger := ticket
		stranger.CorrelationId = "nobody's"
		stranger.reply("success", "", "")
		serving.says("parked a message")

		contains(s, s.run(0, "backup", "my backup #1?.db").out.String(), "sagas: 1, unfinished: 1")
		s.refuses(2, []string{"backup", "my backup #1?.db"}, "replaces nothing")
		s.refuses(2, []string{"backup", "nowhere/b.db"}, "cannot write in nowhere")
		s.refuses(2, []string{"backup", "b.db", "--server", serving.url}, "--store")
		s.run(0, "start", "create-order", "--detach", "--id", "later", "--input", order)
		s.expect(approval[0])
		serving.signal(syscall.SIGKILL)

		if settings.IsPostgres(s.store) {
			restored := testenv.Postgres(s)
			s.run(0, "copy", "my backup #1?.db", restored)
			s.env = append(s.env, "SAGARUN_STORE="+restored)
		} else {
			for _, suffix := range []string{"", "-wal", "-shm"} {
				must(s, os.RemoveAll(s.store+suffix))
			}
			must(s, os.Rename(s.path("my backup #1?.db"), s.store))
		}
		equal(s, "sagas", len(s.list().Items), 1)
		equal(s, "parked", len(decode[runtime.Page[runtime.Parked]](s.run(0, "parked", "list", "--json")).Items), 1)
		ticket.succeed()
		again := s.start("o1")
		s.succeed(approval[2:]...)
		again.exits(0)
		s.run(0, "verify")
	})
}

func TestPruneLeavesWhatMayStillBeNeeded(t *testing.T) {
	onBothStores(t, func(s *shop) {
		s.spec("quick.yaml", `{version: 1, saga: quick, steps: [{name: note, set: {a: 1}}]}`)
		s.spec("parent.yaml", `{version: 1, saga: parent, events: {Go: {exchange: "@events"}},
			steps: [{name: first, call: quick}, {name: then, wait: Go}]}`)
		var lines string
		for i := range 450 {
			lines += fmt.Sprintln(`{"n":`, i, `}`)
		}
		s.spawnWith(lines, "start", "quick", "--batch", "-", "--detach").exits(0)
		s.run(0, "start", "parent", "--detach", "--id", "p")
		removed := func(args ...string) int64 {
			return decode[upkeep.Pruner](s.run(0, append([]string{"prune", "--json"}, args...)...)).Removed
		}
		s.refuses(2, []string{"prune"}, "--older-than")
		equal(s, "old ones", removed("--older-than", "1h"), 0)
		equal(s, "of another name", removed("--older-than", "0", "--saga", "parent"), 0)
		equal(s, "a dry run", removed("--older-than", "0", "--dry-run"), 450)
		equal(s, "all that ended", removed("--older-than", "0"), 450)
		equal(s, "the parent and its ended child", len(s.list().Items), 2)
		s.run(0, "signal", "p", "Go")
		s.env = append(s.env, "SAGARUN_RETENTION=1us")
		equal(s, "the family", removed(), 2)
	})
}

func TestDoctor(t *testing.T) {
	s := newEmptyShop(t)
	examine := func(code int, args ...string) (text string) {
		t.Helper()
		for _, c := range decode[doctor.Report](s.run(code, append([]string{"doctor", "--json"}, args...)...)).Checks {
			equal(t, c.Subject+" has a remedy", c.Status == doctor.OK || c.Remedy != "", true)
			text += fmt.Sprintln(c.Status, c.Subject, c.Detail)
		}
		return text
	}
	s.open(services[:2]...)
	testenv.CleanupQueues(t, s.broker, s.prefix+"kitchenService")
	_, err := s.channel.QueueDeclare(s.prefix+"kitchenService", true, false, false, false, nil)
	must(t, err)
	contains(t, examine(1), "ok specs", "problem store", s.store, "ok broker RabbitMQ", "ok order", "problem accounting there is no queue", "problem kitchen", "0 consumers")
	equal(t, "stores", len(s.stores()), 0)

	s.open("kitchenService")
	serving := s.serve()
	s.start("o1", "--detach").exits(0)
	s.succeed(approval[:2]...)
	testenv.Eventually(t, "the outbox's problem", func() bool { return regexp.MustCompile(`problem outbox .*accountingService`).MatchString(examine(1)) })
	s.open("accountingService")
	s.succeed(approval[2:]...)
	s.reaches("o1", runtime.Completed)
	contains(t, s.run(0, "doctor").out.String(), "holds 1 saga, 0 unfinished", "replies\" has 1 consumer")
	contains(t, examine(0, "--server", serving.url), "ok server")

	serving.signal(syscall.SIGTERM)
	s.spec("broken.yaml", "{version: 1, saga: broken}")
	contains(t, examine(1), "problem specs", "warning replies no engine")
	contains(t, examine(3, "--server", serving.url), "unusable server")
	contains(t, examine(3, "--broker", "sandbox"), "unusable store", "real sagas")
	away := examine(3, "--broker", "amqp://user:secret@"+strings.TrimPrefix(serving.url, "http://"))
	contains(t, away, "unusable broker")
	equal(t, "the password is shown", strings.Contains(away, "secret"), false)
}
