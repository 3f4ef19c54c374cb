package core

import (
	"fmt"
	"maps"
	"math"
	"slices"
	"strings"

	"github.com/sagarun/sagarun/internal/expr"
	"github.com/sagarun/sagarun/internal/model"
	"github.com/sagarun/sagarun/internal/value"
)

// update is a change to a saga's data that is worked out but not yet made, so
// that a list of assignments takes effect whole or not at all.
type update struct {
	scope  string
	values map[string]any
	growth int
}

func prepare(f *frame, assignments []model.Assignment, vars expr.Vars) (*update, error) {
	if len(assignments) == 0 {
		return &update{}, nil
	}
	u := &update{scope: f.scope(), values: make(map[string]any, len(assignments))}
	for _, a := range assignments {
		v, size, err := snapshot(a.Value, vars, math.MaxInt)
		if err == nil {
			err = u.add(f.state, a.Key, v, size)
		}
		if err != nil {
			return nil, fmt.Errorf("%s: %w", a.Key, err)
		}
	}
	return u, nil
}

func (u *update) add(s *State, key string, v any, size int) error {
	u.values[key] = v
	u.growth += size
	if old, ok := s.Data[u.scope][key]; ok {
		u.growth -= len(value.Encode(old))
	}
	if total := s.DataSize + u.growth; total > s.sizeLimit() {
		return fmt.Errorf("the saga's data would be %d bytes, and the limit is %d (max_size)", total, s.sizeLimit())
	}
	return nil
}

func (u *update) keys() string { return strings.Join(slices.Sorted(maps.Keys(u.values)), ", ") }

func (t *turn) store(u *update) {
	t.s.DataSize += u.growth
	for key, v := range u.values {
		t.put(u.scope, key, v)
	}
}

func (t *turn) put(scope, key string, v any) {
	if t.s.changes.data == nil {
		t.s.changes.data = map[string]map[string]any{}
	}
	put(t.s.Data, scope, key, v)
	put(t.s.changes.data, scope, key, v)
}

// snapshot evaluates a template to a value that is safe to keep, and returns
// its size as JSON.
func snapshot(tmpl *expr.Template, vars expr.Vars, limit int) (any, int, error) {
	v, err := tmpl.Eval(vars)
	if err != nil {
		return nil, 0, err
	}
	return detach(v, limit)
}

// detach copies a list or an object, because it may be or hold "data" itself,
// which goes on changing.
func detach(v any, limit int) (any, int, error) {
	encoded, err := encodeWithin(v, limit)
	if err != nil {
		return nil, 0, err
	}
	switch v.(type) {
	case []any, map[string]any:
		v, err = value.Decode(encoded)
	}
	return v, len(encoded), err
}

func encodeWithin(v any, limit int) ([]byte, error) {
	encoded := value.Encode(v)
	if len(encoded) > limit {
		return nil, fmt.Errorf("it is %d bytes long, and the limit is %d (max_size)", len(encoded), limit)
	}
	return encoded, nil
}
