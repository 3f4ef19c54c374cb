package core

import (
	"fmt"
	"math"
)

// MaxElements bounds the list of a for_each.
const MaxElements = 10_000

func (t *turn) beginLoop(f *frame) error {
	v, _, err := snapshot(f.step.List, f, t.s.sizeLimit())
	if err != nil {
		return fmt.Errorf("for_each: %w", err)
	}
	list, ok := v.([]any)
	switch {
	case !ok:
		return fmt.Errorf("for_each: %s is not a list", f.step.List)
	case len(list) > MaxElements:
		return fmt.Errorf("for_each: the list has %d elements, and the limit is %d", len(list), MaxElements)
	}
	t.put(f.path, listKey, list)
	t.beginBlock(f)
	return nil
}

func (t *turn) advanceLoop(f *frame) error {
	switch n := f.node(); {
	case n.Started < len(f.list()) && n.Open < f.step.Concurrency:
		t.beginBlock(f.iterate(t.fork(f)))
	case n.Started == len(f.list()) && n.Open == 0:
		return t.finishLoop(f)
	}
	return nil
}

// finishIteration evaluates "collect" while the iteration's data is in view.
func (t *turn) finishIteration(f *frame) error {
	if len(f.step.Collect) > 0 {
		u, err := prepare(f, f.step.Collect, f)
		if err != nil {
			return err
		}
		// Left to the loop's end, this check could come after gigabytes.
		if size := t.s.index.collected[f.parent.path] + sizeOf(u.values); size > t.s.sizeLimit() {
			return fmt.Errorf("collect: the saga's data would be at least %d bytes, and the limit is %d (max_size)", size, t.s.sizeLimit())
		}
		n := t.edit(f.path)
		n.Collected = u.values
		t.s.index.countCollected(f.path, n, 1)
	}
	t.finish(f, Completed)
	return nil
}

func (t *turn) finishLoop(f *frame) error {
	u := &update{scope: f.scope(), values: map[string]any{}}
	for _, a := range f.step.Collect {
		gathered := make([]any, len(f.list()))
		for i := range gathered {
			gathered[i] = f.iterate(i).node().Collected[a.Key]
		}
		v, size, err := detach(gathered, math.MaxInt)
		if err == nil {
			err = u.add(t.s, a.Key, v, size)
		}
		if err != nil {
			return fmt.Errorf("collect %s: %w", a.Key, err)
		}
	}
	t.store(u)
	t.finish(f, Completed)
	return nil
}
