package spec_test

import (
	"encoding/json"
	"maps"
	"os"
	"slices"
	"testing"
	"testing/fstest"

	"github.com/sagarun/sagarun/internal/yamldoc"
	"github.com/sagarun/sagarun/spec"
)

// mutate calls try once for each way of putting one of the values in a part of v.
func mutate(v any, values []any, try func()) {
	each := func(old any, put func(any)) {
		for _, other := range values {
			put(other)
			try()
		}
		put(old)
		mutate(old, values, try)
	}
	switch v := v.(type) {
	case []any:
		for i, old := range v {
			each(old, func(other any) { v[i] = other })
		}
	case map[string]any:
		for _, key := range slices.Sorted(maps.Keys(v)) {
			each(v[key], func(other any) { v[key] = other })
		}
	}
}

// The checks run on what compiled, errors or not. Fuzzing bytes seldom gets that far.
func TestAnyValueInAnyPlaceIsSurvived(t *testing.T) {
	values := []any{nil, "${data.nope.x +}", map[string]any{}}
	if os.Getenv("SAGARUN_TEST_LONG") == "1" {
		values = append(values, "", "x", "none", "${data}", "${input.id}", true, 1, []any{}, []any{nil}, map[string]any{"set": nil})
	}
	for _, path := range []string{"sound/everything.yaml", "sound/flow.yaml", "rules/type-mismatch/s.yaml", "rules/unknown-reply/s.yaml", "rules/compensation-when.yaml"} {
		files := fstest.MapFS{}
		for _, name := range []string{"child.yaml", "shared/services.yaml", "shared/events.yaml", "shared/money.yaml", "shared/order.schema.json"} {
			text, err := os.ReadFile("testdata/sound/" + name)
			must(t, err)
			files[name] = &fstest.MapFile{Data: text}
		}
		text, err := os.ReadFile("testdata/" + path)
		must(t, err)
		doc, _ := yamldoc.Parse(path, text)
		root := doc.Value()
		mutate(root, values, func() {
			text, err := json.Marshal(root)
			must(t, err)
			files["s.yaml"] = &fstest.MapFile{Data: text}
			c, err := spec.LoadFS(files)
			must(t, err)
			if len(c.Names()) < 2 && len(c.Findings()) == 0 {
				t.Fatalf("refused without a finding: %s", text)
			}
			checkCatalog(t, c)
		})
	}
}
