package core

import (
	"container/heap"
	"maps"
	"slices"

	"github.com/sagarun/sagarun/internal/model"
)

// Decide applies one input to a state, in place, and returns what must be
// stored and sent with it. An error leaves the state as it was.
func Decide(def *model.Definition, s *State, in *Input, now Instant) (*Effects, error) {
	t := &turn{def: def, s: s, now: now}
	if def.Choreography != nil {
		return &t.out, t.follow(in)
	}
	if err := t.take(in); err != nil {
		return nil, err
	}
	if t.out.Changed {
		t.settle()
	}
	return &t.out, nil
}

// turn is one call of Decide.
type turn struct {
	def *model.Definition
	s   *State
	now Instant
	out Effects
	// todo holds the blocks that may be able to go on, innermost last. It stands
	// in for recursion, which 10,000 instant steps would make too deep.
	todo []*frame
}

func (t *turn) take(in *Input) error {
	switch in.Kind {
	case Start:
		return t.start(in)
	case Reply:
		return t.reply(in)
	case Sent:
		t.sent(in.ID)
	case Timer:
		t.fireTimers(in)
	case Grant:
		t.grant()
	case Event, Signal:
		return t.event(in)
	case Report:
		return t.report(in)
	case Undo:
		t.undoCompleted(in.Reason)
	case Abort:
		return t.abort(in.Reason)
	case Retry:
		return t.retry(in.Path)
	case Resolve:
		return t.resolve(in)
	case Migrate:
		return t.migrate(in.Target)
	case Dropped:
		t.dropped(in)
	default:
		return refuse(ErrInvalid, "unknown kind of input %q", in.Kind)
	}
	return nil
}

// settle does all the work that needs no further input, then names the status.
func (t *turn) settle() {
	for len(t.todo) > 0 && !t.s.Rolling {
		f := t.todo[len(t.todo)-1]
		t.todo = t.todo[:len(t.todo)-1]
		t.advance(f)
	}
	if t.s.Rolling {
		t.unwind()
	}

	ending := t.ending()
	if ending != "" {
		t.s.Deadline = 0
		t.releaseRemoteLocks()
	}
	switch {
	case len(t.s.index.stuck) > 0:
		if !t.s.index.stuck[t.s.StuckAt] {
			t.s.StuckAt = slices.MinFunc(slices.Collect(maps.Keys(t.s.index.stuck)), comparePaths)
		}
		t.become(Stuck)
	case ending != "" && (t.s.Status == ending || t.allSent()):
		t.become(ending)
	case t.s.Blocked:
		t.become(Waiting)
	case t.s.Rolling:
		t.become(Compensating)
	default:
		t.become(Running)
	}
}

// ending returns the ending that the steps have reached, if any.
func (t *turn) ending() Status {
	switch s := t.s; {
	case s.Rolling && s.Top == "" && len(s.index.busy) == 0:
		return Compensated
	case !s.Rolling && s.Nodes[""].Status == Completed:
		return Completed
	}
	return ""
}

func (t *turn) allSent() bool {
	return t.s.index.unsent == 0 &&
		!slices.ContainsFunc(t.s.RemoteLocks, func(l RemoteLock) bool { return !l.Released })
}

func (t *turn) become(status Status) {
	was := t.s.Status
	if status == was {
		return
	}
	t.s.Status = status
	if status != Stuck {
		t.s.StuckAt = ""
	}
	if status.Ended() {
		t.record(Happening{Type: string(status), Detail: t.s.Cause})
		t.out.Unlock = t.s.Parent == nil && (len(t.s.Locks) > 0 || len(t.def.Children) > 0)
		t.s.Blocked, t.s.Early = false, nil
	}
	if t.s.Parent != nil && (status.Ended() || status == Stuck || was == Stuck) {
		t.reportToParent()
	}
}

func (t *turn) record(h Happening) {
	t.out.Changed = true
	t.out.History = append(t.out.History, h)
}

// maxWarnings keeps a loop of late replies from swelling the state. The
// history has them all.
const maxWarnings = 100

func (t *turn) warn(path, text string) {
	if slices.Contains(t.s.Warnings, blame(path, text)) {
		return
	}
	t.record(Happening{Type: DidWarn, Step: path, Detail: text})
	if len(t.s.Warnings) < maxWarnings {
		t.s.Warnings = append(t.s.Warnings, blame(path, text))
	}
}

// edit returns a path's node for changing, and makes it if it is new.
func (t *turn) edit(path string) *Node {
	n := t.s.Nodes[path]
	if n == nil {
		n = &Node{Status: Pending}
		t.s.Nodes[path] = n
	}
	if t.s.changes.nodes == nil {
		t.s.changes.nodes = map[string]bool{}
	}
	t.s.changes.nodes[path], n.encoded, t.out.Changed = true, nil, true
	return n
}

// work marks a step as at work going forward.
func (t *turn) work(f *frame) *Node {
	n := t.edit(f.path)
	n.Status, t.s.index.busy[f.path] = Running, true
	return n
}

// rest gives a step a status in which nothing more is awaited of it.
func (t *turn) rest(f *frame, status Status) {
	n := t.edit(f.path)
	if n.Match != nil {
		t.out.Unawait = append(t.out.Unawait, f.path)
	}
	n.Status, n.Due, n.Match, n.Kept = status, 0, nil, nil
	delete(t.s.index.busy, f.path)
	t.unstick(f.path)
}

func (t *turn) arm(path string, due Instant) {
	t.edit(path).Due = due
	heap.Push(&t.s.index.timers, timer{due, path})
}

func (t *turn) stick(path, why string) {
	n := t.edit(path)
	n.Stuck, n.Due, t.s.index.stuck[path] = why, 0, true
	t.record(Happening{Type: DidStick, Step: path, Detail: why})
}

func (t *turn) unstick(path string) {
	t.edit(path).Stuck = ""
	delete(t.s.index.stuck, path)
}
