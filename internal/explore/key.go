package explore

import (
	"crypto/sha256"
	"maps"
	"slices"
	"strconv"
	"strings"

	"github.com/sagarun/sagarun/internal/core"
	"github.com/sagarun/sagarun/internal/expr"
	"github.com/sagarun/sagarun/internal/model"
	"github.com/sagarun/sagarun/internal/script"
	"github.com/sagarun/sagarun/internal/value"
)

// key is the same for states with the same future.
type key [sha256.Size]byte

// keyer leaves out of a key what nothing in the saga or its invariants can see.
type keyer struct {
	// reason is set if an expression reads why the saga rolls back.
	reason bool
	// order is set if an invariant looks at more of sent or succeeded than
	// whether a name is in it.
	order bool
	// undoOrder is set if one compensation can change what another sees.
	undoOrder bool
	b         []byte
}

func newKeyer(def *model.Definition, invariants []model.Invariant) *keyer {
	k := &keyer{}
	for _, d := range family(def) {
		for _, step := range d.Steps {
			k.undoOrder = k.undoOrder || (step.Undo != nil && len(step.Undo.OnReply) > 0)
		}
		for _, t := range templates(d) {
			t.Tree().Walk(func(n *expr.Node) { k.reason = k.reason || (n.Kind == expr.Field && n.Name == "reason") })
		}
	}
	isList := func(n *expr.Node) bool { return n.Kind == expr.Var && (n.Name == "sent" || n.Name == "succeeded") }
	other := 0
	for _, invariant := range invariants {
		invariant.Holds.Tree().Walk(func(n *expr.Node) {
			if isList(n) {
				other++
			} else if n.Kind == expr.Call && n.Name == expr.OpIn && isList(n.Args[1]) {
				other--
			}
		})
	}
	k.order = other > 0
	return k
}

func (k *keyer) add(parts ...string) {
	for _, part := range parts {
		k.b = append(append(k.b, part...), 0)
	}
	k.b = append(k.b, 1)
}

func (k *keyer) flags(flags ...bool) {
	for _, set := range flags {
		k.b = append(k.b, strconv.FormatBool(set)[0])
	}
}

func (k *keyer) of(n *node) key {
	w := n.world
	k.b = append(k.b[:0], byte(n.doubt))
	k.add(n.cause.step, n.cause.how)
	// A child that was started again takes the place of the one before.
	current := map[string]script.Saga{}
	for _, s := range w.Sagas {
		current[s.Place+strconv.FormatBool(s.Undo)] = s
	}
	for _, place := range slices.Sorted(maps.Keys(current)) {
		k.add(place)
		k.saga(current[place])
	}

	sent, succeeded := w.Sent(), w.Succeeded()
	if !k.order {
		sent, succeeded = distinct(sent), distinct(succeeded)
	}
	k.add(sent...)
	k.add(succeeded...)
	var unseen []string
	for _, m := range w.Messages {
		if m.Leg == m.Index && len(w.Exchange(m).GivenUp) > 0 && w.TookEffect(m) {
			unseen = append(unseen, w.Place(m))
		}
	}
	k.add(distinct(unseen)...)
	return sha256.Sum256(k.b)
}

func distinct(names []string) []string {
	slices.Sort(names)
	return slices.Compact(names)
}

func (k *keyer) saga(saga script.Saga) {
	s := saga.State
	k.add(string(s.Status))
	k.flags(s.Rolling, s.Pivoted, s.Deadline != 0 && !s.Rolling)
	if k.reason {
		cause, _, _ := strings.Cut(s.Cause, ", after ")
		k.add(cause)
	}
	// The statuses below say what is to be undone, but not in which order.
	for path := s.Top; path != "" && (k.order || k.undoOrder); path = s.Nodes[path].Below {
		if core.HasUndo(saga.Def.Steps[core.StepName(path)]) {
			k.add(path)
		}
	}
	for _, path := range slices.Sorted(maps.Keys(s.Nodes)) {
		n := s.Nodes[path]
		k.add(path, string(n.Status), n.Cursor, strconv.Itoa(n.Started))
		k.flags(n.Stuck != "", n.Due != 0, n.Kept != nil)
		if step := saga.Def.Steps[core.StepName(path)]; step != nil {
			k.exchange(n.Do, step.Action, n.Status == core.Running)
			k.exchange(n.Undo, step.Undo, n.Status == core.Compensating)
		}
		if n.Match != nil || n.Collected != nil {
			k.b = value.Append(value.Append(k.b, n.Match), n.Collected)
		}
	}
	for _, scope := range slices.Sorted(maps.Keys(s.Data)) {
		k.b = value.Append(append(k.b, scope...), s.Data[scope])
	}
}

func (k *keyer) exchange(x *core.Exchange, action *model.Action, atWork bool) {
	if x == nil || !atWork {
		return
	}
	// No one move fails a child until the attempts run out, so those of a call count.
	if action != nil && action.Kind == model.Call {
		k.add(strconv.Itoa(x.Attempts))
	}
	k.flags(x.Open)
	k.b = append(k.b, x.Body...)
}
