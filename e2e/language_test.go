package e2e

import (
	"syscall"
	"testing"

	"github.com/sagarun/sagarun/internal/testenv"
	"github.com/sagarun/sagarun/runtime"
)

const delivery = `version: 1
saga: deliver
participants:
  order: {channel: "@orderService"}
events:
  OrderPaid: {exchange: "@events"}
  CourierAssigned: {exchange: "@events"}
start_on:
  event: OrderPaid
  id: deliver-${event.orderId}
steps:
  - name: pack
    send: order.Pack
    compensate: none
  - name: courier
    wait: CourierAssigned
    match:
      orderId: ${input.orderId}
    set:
      courier: ${event.courier}
output: ${data.courier}
`

func TestEventsMoveOnlyTheirSaga(t *testing.T) {
	onBothStores(t, func(s *shop) {
		s.spec("deliver.yaml", delivery)
		serving := s.serve()
		s.run(0, "start", "deliver", "--detach", "--id", "signalled", "--set", "orderId=3")
		s.succeed("Pack") // a command goes out only once the subscriptions stand

		s.publish("OrderPaid", "p1", `{"orderId": 1}`)
		early := s.expect("Pack")
		s.publish("OrderPaid", "p1", `{"orderId": 1}`)
		s.publish("CourierAssigned", "c1", `{"orderId": 1, "courier": "Ana"}`)
		s.publish("CourierAssigned", "c1", `{"orderId": 1, "courier": "Ana"}`)
		s.publish("OrderPaid", "p2", `{"orderId": 2}`)
		s.succeed("Pack")
		early.succeed()
		equal(s, "the courier", string(s.reaches("deliver-1", runtime.Completed).Output), `"Ana"`)
		equal(s, "the other order", s.show("deliver-2").Status, runtime.Running)

		serving.signal(syscall.SIGTERM).exits(0)
		s.publish("CourierAssigned", "c2", `{"orderId": 2, "courier": "Bo"}`)
		s.serve()
		equal(s, "the courier", string(s.reaches("deliver-2", runtime.Completed).Output), `"Bo"`)

		s.run(0, "signal", "signalled", "CourierAssigned", "--input", `{"courier": "Cy"}`)
		equal(s, "the courier", string(s.reaches("signalled", runtime.Completed).Output), `"Cy"`)
		equal(s, "sagas", len(s.list().Items), 3)
	})
}

const locked = `version: 1
saga: change
participants:
  order: {channel: "@orderService"}
locks:
  - order/${input.first}
  - order/${input.second}
steps:
  - name: change
    send: order.Change
    compensate: none
`

func TestLockPassesOnAfterEachEnding(t *testing.T) {
	onBothStores(t, func(s *shop) {
		s.spec("change.yaml", locked)
		s.serve()
		for i, id := range []string{"completes", "fails", "aborted", "last"} {
			keys := [...]string{`{"first": 1, "second": 2}`, `{"first": 2, "second": 1}`}
			s.run(0, "start", "change", "--detach", "--id", id, "--input", keys[i%2])
		}
		contains(s, s.run(0, "show", "last").out.String(), "waiting", "the lock order/1, held by saga completes")
		next := func(id string) command {
			c := s.expect("Change")
			equal(s, "the holder", c.Headers["saga-id"], any(id))
			return c
		}
		next("completes").succeed()
		next("fails").fail("")
		next("aborted")
		s.run(0, "abort", "aborted")
		next("last").succeed()
		s.reaches("last", runtime.Completed)
	})
}

const family = `version: 1
saga: family
participants:
  order: {channel: "@orderService"}
steps:
  - name: nap
    sleep: 10ms
  - name: both
    parallel:
      - {name: child, call: change, with: {first: 1, second: 2}}
      - name: reserve
        send: order.Reserve
        compensate: {send: order.Release}
`

func TestChildAndSiblingSurviveAKill(t *testing.T) {
	onBothStores(t, func(s *shop) {
		s.spec("change.yaml", locked)
		s.spec("family.yaml", family)
		start := s.spawn("start", "family", "--id", "f1")
		sent := map[string]command{}
		for len(sent) < 2 {
			c := s.take("both branches' commands")
			sent[c.Type], s.seen[c.MessageId] = c, true
		}
		start.signal(syscall.SIGKILL)
		s.serve()

		sent["Change"].fail("")
		testenv.Eventually(s, "the rollback", func() bool { return s.show("f1").Status == runtime.Compensating })
		sent["Reserve"].succeed()
		s.succeed("Release")
		s.reaches("f1", runtime.Compensated)
		equal(s, "children", len(s.list("--saga", "change").Items), 1)
		s.nothingMore()
	})
}
