package faults

import (
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/sagarun/sagarun/internal/rabbit"
	"github.com/sagarun/sagarun/internal/testenv"
)

// settle lets the queues age. RabbitMQ 3.10 can lose a quorum queue for good if it
// is killed within a second of making it.
func settle(n *node) {
	n.awaitReady()
	time.Sleep(3 * time.Second)
}

func TestRabbitMQ(t *testing.T) {
	t.Parallel()
	broker := testenv.PrivateBroker(t)

	t.Run("RestartedAndKilled", func(t *testing.T) {
		r := newRun(t, setup{store: sqliteStore(t), broker: broker.URL})
		n := r.serve(r.store, r.broker)
		settle(n)
		restart := func() {
			n.awaitTrouble()
			broker.Start()
		}
		r.endure(sagasPerRun, slices.Repeat([]fault{{broker.Stop, restart}, {broker.Kill, restart}}, pick(1, 2))...)
		r.pass()
	})

	t.Run("MemoryAlarm", func(t *testing.T) {
		r := newRun(t, setup{store: sqliteStore(t), broker: broker.URL})
		n := r.serve(r.store, r.broker)
		r.endure(sagasPerRun, fault{
			strike: func() { broker.Ctl("set_vm_memory_high_watermark", "0") },
			mend: func() {
				// Only a connection that publishes is blocked, so give it something to.
				extra := order{ID: "during-the-alarm"}
				r.orders = append(r.orders, extra)
				testenv.Eventually(t, "a start to be stored", func() bool { return r.offer(extra) })
				n.awaitTrouble()
				time.Sleep(time.Duration(pick(0, 10)) * time.Second)
				broker.Ctl("set_vm_memory_high_watermark", "0.4")
			},
		})
		r.pass()
	})
}

func TestClusterNodeKilled(t *testing.T) {
	t.Parallel()
	cluster := testenv.PrivateCluster(t, 3)
	var urls []string
	for _, member := range cluster {
		urls = append(urls, member.URL)
	}
	r := newRun(t, setup{store: sqliteStore(t), broker: strings.Join(urls, ",")})
	n := r.serve(r.store, r.broker)
	settle(n)
	// Everyone is connected to the first node, which therefore leads every queue.
	r.endure(sagasPerRun, fault{strike: cluster[0].Kill})
	r.pass()
	if !n.warnedOf(cluster[0].Addr) {
		t.Error("sagarun did not notice the loss of the node")
	}
}

// The replies in the queue go with it, so only timeouts and resends can help.
func TestReplyQueueDeleted(t *testing.T) {
	t.Parallel()
	r := newRun(t, setup{store: sqliteStore(t), Resend: true})
	n := r.serve(r.store, r.broker)
	remove := func() {
		_, err := testenv.Channel(t, r.broker).QueueDelete(rabbit.RepliesQueue(n.storeID()), false, false, false)
		must(t, err)
	}
	r.endure(sagasPerRun, slices.Repeat([]fault{{strike: remove}}, pick(1, 5))...)
	r.pass()
	if !n.warnedOf(rabbit.RepliesQueue(n.storeID())) {
		t.Error("sagarun did not notice the loss of its queue")
	}
}
