package simulate

import (
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"

	"github.com/sagarun/sagarun/internal/batch"
	"github.com/sagarun/sagarun/internal/core"
	"github.com/sagarun/sagarun/internal/model"
	"github.com/sagarun/sagarun/internal/value"
	"github.com/sagarun/sagarun/internal/wire"
)

// clients are those who start sagas. Each asks until it has an answer.
type clients struct {
	later  []object // inputs
	asking []*batch.Request
	// promised holds the ids of the sagas that must exist.
	promised []string
}

func (w *world) planStarts() {
	for i := range 1 + w.IntN(3) {
		few := []any{}
		for element := range w.IntN(4) {
			few = append(few, json.Number(strconv.Itoa(element)))
		}
		input := object{
			"id": fmt.Sprint("root-", i), "few": few, "risky": true, "key": pick(w.dice, "x", "y"), "other": pick(w.dice, "x", "y", "z"),
			"flags": []any{w.chance(0.5), w.chance(0.7), w.chance(0.4), w.chance(0.8)},
		}
		if w.chance(0.15) {
			input["padding"] = strings.Repeat("x", 4000) // such a state is stored in pieces
		}
		w.clients.later = append(w.clients.later, input)
	}
	w.nextStart()
}

func (w *world) nextStart() {
	c, def := &w.clients, w.specs.byName["main"]
	input := c.later[0]
	id := input["id"].(string)
	if c.later = c.later[1:]; def.StartOn != nil {
		c.promised = append(c.promised, id)
		carry(w, &w.broker.inbound, event("Begun", id, value.Encode(input)), 0)
		return
	}
	admitted, err := batch.Admit(def, id, input, core.DefaultSizeLimit)
	if err != nil {
		w.fail(checkData, "saga %s cannot start: %v", id, err)
		return
	}
	c.asking = append(c.asking, &batch.Request{SagaID: id, Start: admitted})
}

func (w *world) answerClients() {
	for _, r := range w.clients.asking {
		if r.Err == nil {
			w.clients.promised = append(w.clients.promised, r.SagaID)
		} else if !errors.Is(r.Err, batch.ErrConflict) || !w.specs.byName["main"].FailLocked {
			w.fail(checkStore, "saga %s cannot start: %v", r.SagaID, r.Err)
		}
	}
	w.clients.asking = nil
}

// act commits an operator's action at once, so that it is never out of date.
func (w *world) act(id string, in core.Input) {
	r := &batch.Request{SagaID: id, Input: in}
	if pick(w.dice, w.nodes...).commit(&batch.Work{Requests: []*batch.Request{r}}) {
		w.log("an operator's %s of %s %s: %v", in.Kind, id, in.Path, r.Err)
	}
}

// abortOne aborts any saga at all, also a child or one that has ended.
func (w *world) abortOne() {
	if rows := w.conn.Query(`SELECT id FROM sagas ORDER BY key`); len(rows) > 0 {
		w.act(pick(w.dice, rows...).Text(0), core.Input{Kind: core.Abort})
	}
}

// operate does something for one stuck step, and reports whether there is any.
// The operator never says what is untrue, and touches no saga that is not stuck.
func (w *world) operate() bool {
	stuck := w.load(`status = 'stuck'`)
	if len(stuck) == 0 {
		return false
	}
	s := pick(w.dice, stuck...)
	paths := slices.DeleteFunc(slices.Sorted(maps.Keys(s.state.Nodes)), func(path string) bool { return s.state.Nodes[path].Stuck == "" })
	path := pick(w.dice, paths...)
	n, step := s.state.Nodes[path], w.stepOf(s.Name, path)
	x, action := n.Do, step.Action
	if n.Undo != nil {
		x, action = n.Undo, step.Undo
	}

	in := core.Input{Kind: core.Retry, Path: path}
	switch {
	case w.chance(0.4):
	case n.Match != nil:
		in = core.Input{Kind: core.Signal, Type: step.Event.Name, Body: value.Encode(n.Match)}
	case x != nil && x.Open && action != nil && action.Kind == model.Send:
		answer := w.fence(s.state.MessageID(path, n.Undo != nil, x.Try))
		in = core.Input{Kind: core.Resolve, Path: path, Outcome: wire.Failure}
		if answer.Outcome == wire.Success {
			in.Outcome, in.Body = wire.Success, answer.Body
		}
	}
	w.act(s.ID, in)
	return true
}
