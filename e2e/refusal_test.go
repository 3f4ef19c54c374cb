package e2e

import (
	"database/sql"
	"fmt"
	"os"
	"strings"
	"testing"

	"github.com/sagarun/sagarun/internal/testenv"
)

func TestBadStartsMakeNothing(t *testing.T) {
	p := newSandbox(t)
	p.write("twice.json", `{"orderId": 1, "orderId": 2}`)
	p.write("large.json", `"`+strings.Repeat("x", 4<<20)+`"`)
	p.write("sagas/broken.yaml", "version: 1\nsaga: broken\nstep: []\n")
	nobody := fmt.Sprintf("amqp://guest:hunter2@127.0.0.1:%d/", testenv.FreePort())
	for _, c := range []struct {
		code        int
		args, words string
	}{
		{2, "start", "SAGA is missing"},
		{2, "start creat-order", `did you mean "create-order"?`},
		{2, "start broken", "broken.yaml:3:1"},
		{2, "start create-order --set orderId=abc", "orderId"},
		{2, "start create-order --set orderId", "write key=value"},
		{2, "start create-order --input {}", "missing"},
		{2, "start create-order --input {orderId:1}", "not usable JSON"},
		{2, "start create-order --input nowhere.json", "there is no file"},
		{2, "start create-order --input twice.json", "orderId"},
		{2, "start create-order --input large.json", "max_size"},
		{2, "start create-order --id " + strings.Repeat("x", 129), "the limit is 128"},
		{2, "start create-order --id=", "--id is empty"},
		{2, "start create-order --fail authorise-card", `did you mean "authorize-card"?`},
		{2, "start create-order --wait soon", "--wait"},
		{2, "start create-order --detach --wait 1s", "cannot be used with"},
		{2, "start create-order --specs nowhere", "nowhere"},
		{2, "start create-order --store mysql://db", "no kind of store"},
		{2, "start create-order --store password=hunter2", "postgres://"},
		{2, "start create-order --store postgres:/u:hunter2@db/shop", "postgres://"},
		{2, "start create-order --store u:hunter2@db", "postgres://"},
		{2, "init sagas/inner", "the spec directory of a project"},
		{2, "start create-order --broker " + nobody, "only the sandbox fills in the example"},
		{2, "start create-order --fail authorize-card --broker " + nobody, "--broker sandbox"},
		{2, "start create-order --input ORDER --broker localhost", "amqp://"},
		{3, "start create-order --input ORDER --broker " + nobody, "127.0.0.1"},
		{3, "start create-order --store nowhere/s.db", "no directory"},
		{2, "serve", "--broker sandbox"},
		{2, "show o1", "no saga has been started"},
		{3, "list --store typo.db", "typo.db"},
		{2, "list --since lately", "--since"},
		{2, "retry", "either one saga's ID, or filters"},
		{2, "strat", "start"},
	} {
		args := strings.Fields(c.args)
		for i := range args {
			args[i] = strings.ReplaceAll(args[i], "ORDER", order)
		}
		r := p.run(c.code, args...)
		contains(t, r.err.String(), c.words)
		if strings.Contains(r.err.String(), "hunter2") || r.out.String() != "" || len(p.stores()) > 0 {
			t.Fatalf("%s printed a password or a result, or left %v", c.args, p.stores())
		}
	}
}

func TestFindingNothingSaysWhatMayBeWrong(t *testing.T) {
	p := newSandbox(t)
	p.run(0, "start", "create-order")
	for _, command := range []string{"list", "retry", "prune --older-than 0"} {
		contains(t, p.run(0, append(strings.Fields(command), "--saga", "creat-order")...).err.String(), `did you mean "create-order"?`)
	}
	p.dir = p.path("sagas")
	contains(t, p.run(0, "list").err.String(), "there is no store sagarun.db", "did you mean to cd")
	p.refuses(2, []string{"validate"}, "did you mean to cd")
}

func TestNoBrokerShowsBothChoices(t *testing.T) {
	p := newSandbox(t)
	must(t, os.Remove(p.path("sagarun.yaml")))
	for _, args := range [][]string{{"start", "create-order"}, {"start", "create-order", "--detach", "--input", order}, {"serve"}} {
		p.refuses(2, args, "--broker amqp://", "--broker sandbox")
	}
	equal(t, "stores", len(p.stores()), 0)
}

func TestStoresThatAreNotOurs(t *testing.T) {
	p := newSandbox(t)
	execute := func(name, statement string) {
		db, err := sql.Open("sqlite", p.path(name))
		must(t, err)
		_, err = db.Exec(statement)
		must(t, err)
		must(t, db.Close())
	}
	p.write("text.db", strings.Repeat("a shopping list\n", 100))
	execute("other.db", "CREATE TABLE sagas (x)")
	p.run(0, "start", "create-order", "--store", "newer.db")
	execute("newer.db", "INSERT INTO sagarun_migrations (version_id, is_applied) VALUES (999, 1)")

	for name, words := range map[string]string{"text.db": "not a SQLite database", "other.db": "another program's", "newer.db": "upgrade sagarun"} {
		before, err := os.ReadFile(p.path(name))
		must(t, err)
		p.refuses(3, []string{"start", "create-order", "--store", name}, name, words)
		after, err := os.ReadFile(p.path(name))
		must(t, err)
		equal(t, name+" is untouched", string(after) == string(before), true)
	}
}

func TestSandboxAndRealStoresRefuseEachOther(t *testing.T) {
	p := newSandbox(t)
	broker := testenv.Broker(t)
	p.run(0, "start", "create-order", "--detach", "--input", order, "--broker", broker)
	p.run(0, "start", "create-order")
	p.refuses(3, []string{"start", "create-order", "--store", "sagarun.db"}, "holds real sagas")
	p.refuses(3, []string{"start", "create-order", "--input", order, "--broker", broker, "--store", "sagarun-sandbox.db"}, "made by the sandbox")
}
