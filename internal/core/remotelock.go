package core

import (
	"slices"

	"github.com/sagarun/sagarun/internal/wire"
)

// RemoteLock is a lock that an Eventuate participant took for this saga.
type RemoteLock struct {
	Channel string `json:"channel"`
	Target  string `json:"target"`
	// Again marks a lock taken while a completed child was being undone, after
	// the first round of unlocks.
	Again    bool `json:"again,omitempty"`
	Posted   bool `json:"posted,omitempty"`
	Released bool `json:"released,omitempty"`
}

// noteRemoteLock keeps each lock once: the participant stops at an unlock for
// a lock that it does not hold.
func (t *turn) noteRemoteLock(l leg, target string) {
	if target == "" {
		return
	}
	lock := RemoteLock{Channel: l.action.Command.Participant.Channel, Target: target}
	for _, held := range t.s.RemoteLocks {
		if held.Channel == lock.Channel && held.Target == target {
			if !held.Posted || held.Again || !l.x.Open {
				return
			}
			lock.Again = true
		}
	}
	t.s.RemoteLocks = append(t.s.RemoteLocks, lock)
}

func (s *State) unlockID(lock RemoteLock) string {
	return s.derive("unlock", lock.Channel, lock.Target, phaseName(lock.Again))
}

func (t *turn) releaseRemoteLocks() {
	for i, lock := range t.s.RemoteLocks {
		if lock.Posted {
			continue
		}
		t.s.RemoteLocks[i].Posted = true
		id := t.s.unlockID(lock)
		t.post(Outgoing{Watched: true, Message: &wire.Message{
			ID: id, Kind: wire.Unlock, Channel: lock.Channel, RoutingKey: lock.Channel, Eventuate: true,
			SagaID: t.s.ID, SagaName: t.def.Name, Resource: lock.Target, Body: []byte("{}"),
		}})
		t.record(Happening{Type: DidUnlock, Name: lock.Channel, MessageID: id, Detail: lock.Target})
	}
}

func (t *turn) unlockSent(id string) {
	i := slices.IndexFunc(t.s.RemoteLocks, func(l RemoteLock) bool { return !l.Released && t.s.unlockID(l) == id })
	if i >= 0 {
		t.s.RemoteLocks[i].Released, t.out.Changed = true, true
	}
}
