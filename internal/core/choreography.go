package core

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/sagarun/sagarun/internal/duration"
	"github.com/sagarun/sagarun/internal/model"
	"github.com/sagarun/sagarun/internal/wire"
)

// follow tracks one run of a choreography, which sends nothing. Each event
// seen has a node under its name, and the root's timer measures the silence.
func (t *turn) follow(in *Input) error {
	switch in.Kind {
	case Start:
		if err := t.create(in); err != nil {
			return err
		}
		t.s.Status = Running
	case Event:
		t.see(in)
	case Timer:
		if due := t.s.Due(); due != 0 && due <= cmp.Or(in.Until, t.now) {
			t.stick("", fmt.Sprintf("silent for %s: %s", duration.Format(t.def.Choreography.Timeout), strings.Join(debts(t.def, t.s), "; ")))
			t.s.Status = Stuck
		}
	case Resolve:
		return t.closeRun(in)
	default:
		return refuse(ErrRefused, "%s is a choreography, which its services run themselves; a run can only be closed, with resolve", t.def.Name)
	}
	return nil
}

func (t *turn) see(in *Input) {
	if t.s.Nodes[in.Type] != nil {
		return
	}
	c := t.def.Choreography
	t.edit(in.Type).Status = Completed
	t.record(Happening{Type: DidEvent, Name: in.Type, MessageID: in.ID})

	var ending Status
	switch {
	case slices.Contains(c.CompletedOn, in.Type):
		ending = Completed
	case slices.Contains(c.CompensatedOn, in.Type):
		ending = Compensated
	}
	switch {
	case t.s.Status.Ended() && ending != "" && ending != t.s.Status:
		t.warn("", fmt.Sprintf("%s came after the run was %s", in.Type, t.s.Status))
	case t.s.Status.Ended():
	case ending != "":
		t.endRun(ending, in.Type)
	default:
		t.unstick("")
		t.s.Status = Running
		if c.Timeout > 0 {
			t.arm("", t.now.Add(c.Timeout))
		}
	}
}

func (t *turn) endRun(ending Status, cause string) {
	t.rest(rootFrame(t.def, t.s), ending)
	if ending == Compensated {
		t.s.Cause = cause
	}
	t.become(ending)
}

func (t *turn) closeRun(in *Input) error {
	if err := checkResolution(in); err != nil {
		return err
	}
	if t.s.Status.Ended() {
		return errDone(t.s)
	}
	t.record(Happening{Type: DidResolve, Outcome: in.Outcome})
	if in.Outcome == wire.Success {
		t.endRun(Completed, "")
	} else {
		t.endRun(Compensated, "an operator resolved it as failed")
	}
	return nil
}

// debts names the services that have seen all they need and not yet answered.
func debts(def *model.Definition, s *State) []string {
	seen := func(event string) bool { return s.Nodes[event] != nil }
	unseen := func(event string) bool { return !seen(event) }
	var owed []string
	for _, r := range def.Choreography.Reactions {
		if len(r.Emits) > 0 && !slices.ContainsFunc(r.After, unseen) && !slices.ContainsFunc(r.Emits, seen) {
			owed = append(owed, r.Service+" owes "+strings.Join(r.Emits, " or "))
		}
	}
	switch first := def.Choreography.StartsWith; {
	case unseen(first):
		return append(owed, first+" was never seen")
	case len(owed) == 0:
		return []string{"no service owes an event, and no ending was seen"}
	}
	return slices.Compact(owed)
}
