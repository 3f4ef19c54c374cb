package storetest

import (
	"fmt"
	"math/rand/v2"
	"strings"
	"testing/fstest"
	"time"

	"github.com/sagarun/sagarun/internal/batch"
	"github.com/sagarun/sagarun/internal/core"
	"github.com/sagarun/sagarun/internal/store"
	"github.com/sagarun/sagarun/internal/wire"
	"github.com/sagarun/sagarun/spec"
)

// saga is the text of one that sends these commands in turn.
func saga(name, more string, commands ...string) string {
	text := fmt.Sprintf("version: 1\nsaga: %s\nparticipants: {p: {channel: p}}\n%s\nsteps:\n", name, more)
	for _, c := range commands {
		text += fmt.Sprintf("  - {name: %s, send: p.%s, with: {n: '${input.n}'}, compensate: none}\n", strings.ToLower(c), c)
	}
	return text
}

// node is one engine, less its loop and its broker.
type node struct {
	*handle
	*batch.Processor
	catalog batch.Catalog
}

func (t *site) node(files ...string) *node {
	t.Helper()
	dir := fstest.MapFS{}
	for i, text := range files {
		dir[fmt.Sprint(i, ".yaml")] = &fstest.MapFile{Data: []byte(text)}
	}
	specs, err := spec.LoadFS(dir)
	t.must(err)
	n := &node{handle: t.open(), catalog: batch.Catalog{Origin: fmt.Sprint(rand.Int())}}
	for _, name := range specs.Names() {
		def, err := specs.Definition(name)
		t.must(err)
		n.catalog.Definitions = append(n.catalog.Definitions, def)
	}
	if len(n.catalog.Definitions) != len(files) {
		t.Fatal(specs.Findings())
	}
	n.Processor = batch.New(batch.Config{
		DB: n.handle, Library: &batch.Library{}, SizeLimit: core.DefaultSizeLimit, KeepEvents: time.Hour,
		Random: rand.NewPCG(rand.Uint64(), rand.Uint64()),
	})
	n.SetCatalog(n.catalog)
	return n
}

// starts asks for sagas of the node's first definition, with ids from s-from.
func (n *node) starts(from, count int) (requests []*batch.Request) {
	for i := from; i < from+count; i++ {
		id := fmt.Sprint("s-", i)
		admitted, err := batch.Admit(n.catalog.Definitions[0], id, map[string]any{"n": fmt.Sprint(i)}, core.DefaultSizeLimit)
		n.t.must(err)
		requests = append(requests, &batch.Request{SagaID: id, Start: admitted})
	}
	return requests
}

const room = 10_000

func (n *node) commit(w batch.Work) *batch.Result {
	n.t.Helper()
	w.Room = room
	result, err := n.Commit(n.t.Context(), &w)
	n.t.must(err)
	return result
}

// answered is the work that follows if these messages are sent and succeed.
func answered(sent []store.Outgoing) (w batch.Work) {
	for _, o := range sent {
		w.Published = append(w.Published, batch.Published{Outgoing: o})
		w.Deliveries = append(w.Deliveries, wire.Delivery{CorrelationID: o.Message.ID, Outcome: wire.Success})
	}
	return w
}

// finish answers every command, and returns their names in order.
func (n *node) finish(sent []store.Outgoing) (commands []string) {
	n.t.Helper()
	for len(sent) > 0 {
		commands = append(commands, column(sent, func(o store.Outgoing) string { return o.Message.Type })...)
		sent = n.commit(answered(sent)).Publish
	}
	return commands
}

type tally = map[core.Status]int64

func (h *handle) statuses() tally {
	counts := tally{}
	h.read(func(tx *store.Tx) {
		for _, c := range tx.Counts() {
			counts[c.Status] += c.N
		}
	})
	return counts
}

func (h *handle) now() (now core.Instant) {
	h.write(func(tx *store.Tx) { now = tx.Now() })
	return now
}
