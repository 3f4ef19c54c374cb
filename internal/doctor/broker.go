package doctor

import (
	"context"
	"fmt"
	"maps"
	"slices"

	"github.com/sagarun/sagarun/internal/model"
	"github.com/sagarun/sagarun/internal/rabbit"
	"github.com/sagarun/sagarun/internal/terminal"
)

func (r *Report) broker(ctx context.Context, urls, storeID string, sagas []*model.Definition) {
	conn := r.connect(ctx, urls)
	if conn == nil {
		return
	}
	defer conn.Close()
	defer context.AfterFunc(ctx, conn.Abort)()
	if storeID != "" {
		r.replies(conn, storeID)
	}
	for _, p := range participants(sagas) {
		if err := r.participant(conn, p); err != nil {
			r.add(p.Name, Problem, err.Error(), "check this user's permissions with rabbitmqctl list_permissions")
		}
	}
}

// connect tries every node, and returns the first that answers.
func (r *Report) connect(ctx context.Context, urls string) (first *rabbit.Conn) {
	cluster, err := rabbit.Parse(urls)
	if err != nil {
		r.add("broker", Unusable, err.Error(), "correct --broker or SAGARUN_BROKER")
		return nil
	}
	var failures []error
	for i, addr := range cluster.Addrs() {
		conn, err := cluster.Only(i).Dial(ctx, "sagarun doctor")
		if err != nil {
			failures = append(failures, err)
			continue
		}
		if r.ok("broker", "RabbitMQ %s at %s", conn.Version(), addr); first == nil {
			first = conn
		} else {
			conn.Close()
		}
	}
	for _, err := range failures {
		if first == nil {
			r.add("broker", Unusable, err.Error(), "sagas wait, and lose nothing, until it can be reached")
		} else {
			r.add("broker", Warning, err.Error(), "the other nodes are used meanwhile")
		}
	}
	return first
}

func (r *Report) replies(conn *rabbit.Conn, storeID string) {
	name := rabbit.RepliesQueue(storeID)
	switch q, err := conn.InspectQueue(name); {
	case err != nil:
		r.add("replies", Problem, err.Error(), "let this user configure, write and read the queues named sagarun.*")
	case q.Consumers == 0:
		r.add("replies", Warning, fmt.Sprintf("no engine is taking them (%d waiting)", q.Messages), "sagas move only under sagarun serve, or a start that is following one")
	default:
		r.ok("replies", "%s", describe(name, q))
	}
}

// participants returns each destination once, however many sagas declare it.
func participants(sagas []*model.Definition) (all []*model.Participant) {
	for _, def := range sagas {
		for _, name := range slices.Sorted(maps.Keys(def.Participants)) {
			p := def.Participants[name]
			if !slices.ContainsFunc(all, func(other *model.Participant) bool {
				return other.Channel == p.Channel && other.Exchange == p.Exchange && other.Eventuate == p.Eventuate
			}) {
				all = append(all, p)
			}
		}
	}
	return all
}

func (r *Report) participant(conn *rabbit.Conn, p *model.Participant) error {
	const kept = "; its commands are kept meanwhile"
	exchange := p.Exchange
	if p.Eventuate {
		exchange = p.Channel
	}
	switch exists, err := conn.ExchangeExists(exchange); {
	case err != nil:
		return err
	case !exists:
		r.add(p.Name, Problem, fmt.Sprintf("there is no exchange %q", exchange), "start the service that declares it, or correct the name"+kept)
		return nil
	case p.Eventuate:
		r.ok(p.Name, "exchange %q exists; Eventuate names its own queues, so they were not looked at", exchange)
		return nil
	}
	switch q, err := conn.InspectQueue(p.Channel); {
	case err != nil:
		return err
	case !q.Exists && p.Declare != "":
		r.add(p.Name, Warning, fmt.Sprintf("there is no queue %q yet; the first command makes it", p.Channel), "start the service"+kept)
	case !q.Exists:
		r.add(p.Name, Problem, fmt.Sprintf("there is no queue %q", p.Channel), "start the service that declares it, or correct its channel"+kept)
	case q.Consumers == 0:
		r.add(p.Name, Problem, describe(p.Channel, q), "start the service; a step with a timeout will not wait for it")
	default:
		r.ok(p.Name, "%s", describe(p.Channel, q))
	}
	return nil
}

func describe(name string, q rabbit.QueueState) string {
	return fmt.Sprintf("queue %q has %s, and %s waiting", name, terminal.Count(q.Consumers, "consumer"), terminal.Count(q.Messages, "message"))
}
