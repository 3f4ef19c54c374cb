package core

import (
	"fmt"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/sagarun/sagarun/internal/model"
)

// maxLockKey bounds a lock's key in bytes, so that every store can index it.
const maxLockKey = 512

// CheckID says what is wrong with a saga id, if anything.
func CheckID(id string) error {
	switch {
	case strings.TrimSpace(id) == "":
		return refuse(ErrInvalid, "a saga id cannot be blank")
	case len(id) > MaxIDLength:
		return refuse(ErrInvalid, "the saga id is %d bytes long, and the limit is %d", len(id), MaxIDLength)
	case !isPlainText(id):
		return refuse(ErrInvalid, "the saga id %q has a control character or is not UTF-8", id)
	case id == "." || id == "..":
		return refuse(ErrInvalid, "%q cannot be a saga id, because no URL can name it", id)
	}
	return nil
}

func isPlainText(s string) bool {
	return utf8.ValidString(s) && !strings.ContainsFunc(s, unicode.IsControl)
}

// Admit checks that a saga can start with this input, and returns the keys of
// the locks that it needs, sorted. Start inputs must have passed it.
func Admit(def *model.Definition, id string, input any) ([]string, error) {
	if err := def.Input.Validate(input); err != nil {
		return nil, refuse(ErrInvalid, "the input does not fit %s: %v", def.Name, err)
	}
	return lockKeys(def, id, input)
}

func lockKeys(def *model.Definition, id string, input any) ([]string, error) {
	if len(def.Locks) == 0 {
		return nil, nil
	}
	vars := rootFrame(def, &State{Head: Head{ID: id}, Input: input})
	var keys []string
	for _, lock := range def.Locks {
		key, err := lockKey(lock, vars)
		if err != nil {
			return nil, refuse(ErrInvalid, "the input gives %s no key for its lock: %v", def.Name, err)
		}
		if key != "" {
			keys = append(keys, key)
		}
	}
	slices.Sort(keys)
	return slices.Compact(keys), nil
}

func lockKey(lock model.Lock, vars *frame) (string, error) {
	if wanted, err := lock.When.Bool(vars); err != nil || !wanted {
		return "", err
	}
	key, err := lock.Key.Text(vars)
	if err == nil && (key == "" || len(key) > maxLockKey || !isPlainText(key)) {
		err = fmt.Errorf("a key must be 1 to %d bytes with no control characters", maxLockKey)
	}
	return key, err
}

func (t *turn) create(in *Input) error {
	if t.s.Nodes != nil {
		return refuse(ErrRefused, "saga %s has started already", t.s.ID)
	}
	input, err := in.body()
	if err != nil {
		return err
	}
	locks, err := lockKeys(t.def, in.SagaID, input)
	if err != nil {
		return err
	}
	*t.s = State{
		Head: Head{
			ID: in.SagaID, Nonce: in.Nonce, Parent: in.Parent,
			Locks: locks, Blocked: in.Blocked, SizeLimit: in.SizeLimit,
		},
		Input: input, Nodes: map[string]*Node{}, Data: map[string]map[string]any{},
	}
	t.s.reindex()
	t.s.index.tries = map[string]tryRef{}
	t.edit("").Status = Running
	t.record(Happening{Type: DidStart})
	return nil
}

func (t *turn) start(in *Input) error {
	if err := t.create(in); err != nil {
		return err
	}
	if t.def.Deadline > 0 {
		t.s.Deadline = t.now.Add(t.def.Deadline)
	}
	if in.Blocked {
		t.record(Happening{Type: DidBlock, Detail: strings.Join(t.s.Locks, ", ")})
	}
	t.wake(rootFrame(t.def, t.s))
	return nil
}

func (t *turn) grant() {
	if !t.s.Blocked {
		return
	}
	t.s.Blocked = false
	t.record(Happening{Type: DidGrant, Detail: strings.Join(t.s.Locks, ", ")})
	t.wake(t.halted(rootFrame(t.def, t.s)))
}

// halted returns the innermost sequence that stopped for want of the locks.
func (t *turn) halted(f *frame) *frame {
	if cursor := f.node().Cursor; cursor != "" {
		if inner := f.child(t.def.Steps[cursor]); inner.node().Status == Running {
			return t.halted(inner)
		}
	}
	return f
}
