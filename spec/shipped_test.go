package spec_test

import (
	"slices"
	"testing"

	"github.com/sagarun/sagarun/spec"
)

func TestShippedSagasAreCleanAndTested(t *testing.T) {
	c, err := spec.Load("../sagas")
	if err != nil {
		t.Fatal(err)
	}
	for _, f := range c.Findings() {
		t.Errorf("%+v", f)
	}
	var tested []string
	for _, suite := range c.Suites() {
		if len(suite.Tests) > 0 && len(suite.Invariants) > 0 {
			tested = append(tested, suite.Saga)
		}
	}
	for _, name := range []string{"cancel-order", "create-order", "revise-order"} {
		def, err := c.Definition(name)
		if err != nil {
			t.Fatal(err)
		}
		if !slices.Contains(tested, name) {
			t.Errorf("%s has no tests with invariants", name)
		}
		restored, err := spec.Restore(def.Source)
		if err != nil || restored.Revision != def.Revision {
			t.Errorf("%s does not restore: %v", name, err)
		}
	}
}
