package testenv

import (
	"os"
	"strings"
	"testing"
)

func TestPrivatePostgresKeepsItsDataThroughACrash(t *testing.T) {
	t.Parallel()
	db := PrivatePostgres(t)
	must(t, execSQL(db.URL, "CREATE TABLE kept (n int)"))
	db.Kill()
	if pingPostgres(db.URL) == nil {
		t.Fatal("it answers after Kill")
	}
	db.Restart()
	must(t, execSQL(db.URL, "SELECT * FROM kept"))
}

func TestPostgresGivesEachTestItsOwnSchema(t *testing.T) {
	t.Parallel()
	first, second := Postgres(t), Postgres(t)
	must(t, execSQL(first, "CREATE TABLE mine (n int)"))
	if execSQL(second, "SELECT * FROM mine") == nil {
		t.Fatal("one schema sees the other's table")
	}
}

func TestProxyCutsAndRestores(t *testing.T) {
	t.Parallel()
	proxy := Proxy(t, Broker(t))
	ch := Channel(t, proxy.URL)
	proxy.Cut()
	Eventually(t, "the open connection to end", ch.IsClosed)
	if pingBroker(proxy.URL) == nil {
		t.Fatal("a new connection got through the cut")
	}
	proxy.Restore()
	must(t, pingBroker(proxy.URL))
}

func TestPrivateClusterIsOneCluster(t *testing.T) {
	if os.Getenv("SAGARUN_TEST_LONG") == "" {
		t.Skip("starts three brokers; set SAGARUN_TEST_LONG=1")
	}
	t.Parallel()
	nodes := PrivateCluster(t, 3)
	queue := Queue(t, nodes[0].URL, "shared")
	nodes[1].Kill()
	nodes[1].Start()
	nodes[2].Stop()
	if queues := nodes[1].Ctl("list_queues", "name"); !strings.Contains(queues, queue) {
		t.Fatalf("the second node does not know the first one's queue:\n%s", queues)
	}
}
