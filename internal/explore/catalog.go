package explore

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/sagarun/sagarun/internal/model"
	"github.com/sagarun/sagarun/internal/source"
	"github.com/sagarun/sagarun/spec"
)

// Run is what exploring a spec directory found.
type Run struct {
	Sagas []*Report `json:"sagas"`
	// Findings are the errors in files. One in a tests file takes its invariants away.
	Findings []source.Finding `json:"findings"`
}

// Clean reports whether nothing is wrong.
func (r *Run) Clean() bool {
	return len(r.Findings) == 0 && !slices.ContainsFunc(r.Sagas, func(s *Report) bool { return len(s.Violations) > 0 })
}

// Catalog explores the sagas named, or all of them, and passes each report to
// done as soon as it is made.
func Catalog(ctx context.Context, c *spec.Catalog, names []string, maxStates int, done func(*Report)) (*Run, error) {
	run := &Run{Sagas: []*Report{}, Findings: []source.Finding{}}
	for _, f := range c.Findings() {
		if f.Severity == source.Error {
			run.Findings = append(run.Findings, f)
		}
	}
	named := len(names) > 0
	if !named {
		names = c.Names()
	}
	for _, name := range names {
		def, err := c.Definition(name)
		switch {
		case err != nil:
			return nil, err
		case def.Choreography != nil && named:
			return nil, fmt.Errorf("%s is a choreography, which has no steps to explore; sagarun validate checks its flow", name)
		case def.Choreography != nil:
			continue
		}
		suites := slices.DeleteFunc(c.Suites(), func(s *model.Suite) bool { return s.Saga != name })
		report, err := Saga(ctx, def, suites, maxStates)
		if err != nil {
			return nil, err
		}
		done(report)
		run.Sagas = append(run.Sagas, report)
	}
	if len(run.Sagas)+len(run.Findings) == 0 {
		return nil, errors.New("the spec directory has no saga to explore")
	}
	return run, nil
}
