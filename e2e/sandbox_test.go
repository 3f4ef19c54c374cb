package e2e

import (
	"strings"
	"testing"
	"unicode/utf16"

	"github.com/sagarun/sagarun/internal/testenv"
	"github.com/sagarun/sagarun/runtime"
)

func TestSandboxSaysWhatItIs(t *testing.T) {
	p := newSandbox(t)
	r := p.run(0, "start", "create-order", "--json", "--id", "o1")
	contains(t, r.err.String(), "sandbox:", "kitchen.ConfirmCreateTicket")
	contains(t, r.out.String(), `"sandbox": true`, `"ticketId": 1001`)
	contains(t, p.run(0, "list", "--json").out.String(), `"sandbox": true`, `"next": null`)
	contains(t, p.run(0, "show", "o1").err.String(), "sandbox:")
	equal(t, "stores", strings.Join(p.stores(), " "), p.path("sagarun-sandbox.db"))
}

func TestStandInsRefuseAndStaySilent(t *testing.T) {
	p := newSandbox(t)
	saga := p.run(1, "start", "create-order", "--json", "--fail", "authorize-card").saga()
	contains(t, saga.Reason, "authorize-card")
	equal(t, "create-ticket", saga.Steps[2].Status, "compensated")

	p.edit("sagas/create-order.yaml", "timeout: 30s", "timeout: 20ms")
	equal(t, "timeouts", happened(p.run(1, "start", "create-order", "--json", "--silent", "create-ticket").saga(), "timed_out"), 5)
}

func TestShippedSagasRunInTheSandbox(t *testing.T) {
	p := newProject(t)
	for _, name := range []string{"create-order", "cancel-order", "revise-order"} {
		p.run(0, "start", name, "--broker", "sandbox", "--specs", testenv.Root(t)+"/sagas")
	}
}

func TestSettingsPrecedence(t *testing.T) {
	p := newSandbox(t)
	p.write("conf/s.yaml", "broker: sandbox\nspecs: ../sagas\nstore: file.db\n")
	start := func(args ...string) {
		p.run(0, append([]string{"start", "create-order", "--config", "conf/s.yaml"}, args...)...)
	}
	start()
	p.env = append(p.env, "SAGARUN_STORE=env.db")
	start()
	start("--store", "flag #1?.db")
	for _, name := range []string{"conf/file.db", "env.db", "flag #1?.db"} {
		equal(t, "sagas in "+name, len(p.list("--store", name).Items), 1)
	}
	p.write("sagarun.yaml", "brokr: sandbox\n")
	p.refuses(2, []string{"list"}, "sagarun.yaml:1:1", "broker")
	p.run(0, "version")
}

func TestInputAsPeopleSaveIt(t *testing.T) {
	p := newSandbox(t)
	clean := strings.Replace(order, "[]", `["김치", "crème"]`, 1)
	var wide []byte
	for _, unit := range utf16.Encode([]rune("\ufeff" + clean + "\r\n")) {
		wide = append(wide, byte(unit), byte(unit>>8))
	}
	// With one id, any difference in the input would be a conflict.
	p.run(0, "start", "create-order", "--id", "o1", "--input", clean)
	for _, text := range []string{"\ufeff" + clean, strings.ReplaceAll(clean, ", ", ",\r\n\r\n"), string(wide)} {
		p.write("my order #1?.json", text)
		p.run(0, "start", "create-order", "--id", "o1", "--input", "my order #1?.json")
		p.spawnWith(text, "start", "create-order", "--id", "o1", "--input", "-").exits(0)
	}
	p.write("legacy.json", strings.Replace(order, "[]", "[\"cr\xe8me\"]", 1))
	p.refuses(2, []string{"start", "create-order", "--input", "legacy.json"}, "legacy.json", "UTF-8")
}

func TestUsersTextCannotDriveTheTerminal(t *testing.T) {
	p := newSandbox(t)
	p.write("sagas/say.yaml", "version: 1\nsaga: say\nsteps:\n  - name: stop\n    fail: ${input.why}\n")
	for _, r := range []*process{
		p.run(1, "start", "say", "--id", "s1", "--input", `{"why": "\u001b[2J\nforged\u202e"}`), p.run(0, "show", "s1"), p.run(0, "list"),
	} {
		text := r.out.String() + r.err.String()
		contains(t, text, `\x1b[2J\nforged\u202e`)
		if strings.ContainsAny(text, "\x1b\u202e") {
			t.Errorf("control characters got through: %q", text)
		}
	}
}

func TestListFiltersAndPages(t *testing.T) {
	p := newSandbox(t)
	equal(t, "sagas before any start", len(p.list().Items), 0)
	p.run(0, "start", "create-order", "--id", "a")
	p.run(1, "start", "create-order", "--id", "b", "--fail", "verify-consumer")
	p.run(0, "start", "create-order", "--id", "c")
	ids := func(page runtime.Page[runtime.Summary]) (all string) {
		for _, s := range page.Items {
			all += s.ID
		}
		return all
	}
	first := p.list("--limit", "2")
	equal(t, "the first page", ids(first), "cb")
	last := p.list("--limit", "2", "--cursor", string(first.Next))
	equal(t, "the last page", ids(last)+string(last.Next), "a")
	equal(t, "by status", ids(p.list("--status", "completed")), "ca")
	equal(t, "by name", ids(p.list("--saga", "other")), "")
	equal(t, "by age", ids(p.list("--since", "1d")), "cba")
	equal(t, "by date", ids(p.list("--since", "2999-01-01")), "")
	equal(t, "by prefix", ids(p.list("--prefix", "b")), "b")
	p.refuses(2, []string{"list", "--status", "done"}, "not a status")
	p.refuses(2, []string{"list", "--cursor", "x"}, "not a cursor")

	contains(t, p.run(0, "__complete", "show", "").out.String(), "b\tcreate-order, compensated")
	contains(t, p.run(0, "__complete", "start", "").out.String(), "create-order\n")
}

func TestValidateExitCodes(t *testing.T) {
	p := newSandbox(t)
	contains(t, p.run(0, "validate", "--strict").out.String(), "no findings")
	p.edit("sagas/create-order.yaml", "compensate: none", "description: none")
	contains(t, p.run(0, "validate").out.String(), "1 warning")
	p.run(1, "validate", "--strict")
	p.edit("sagas/create-order.yaml", "${data.ticketId}", "${data.tickedId}")
	contains(t, p.run(1, "validate").out.String(), "create-order.yaml:", "ticketId")
	equal(t, "the SARIF version", decode[map[string]any](p.run(1, "validate", "--format", "sarif"))["version"], any("2.1.0"))
	p.refuses(2, []string{"validate", "nowhere.yaml"}, "nowhere.yaml")
}
