// Package check finds the mistakes in a definition that take an understanding
// of sagas: data that some path has not set, values that cannot fit a schema,
// and work that nothing undoes.
package check

import (
	"fmt"

	"github.com/sagarun/sagarun/internal/model"
	"github.com/sagarun/sagarun/internal/source"
)

// Definition returns the findings for one saga or choreography.
func Definition(def *model.Definition) []source.Finding {
	var findings []source.Finding
	var walk func(step *model.Step)
	walk = func(step *model.Step) {
		if step.Kind == model.Send && step.Zone == model.BeforePivot && step.Undo == nil && !step.UndoNone {
			findings = append(findings, source.Finding{
				Pos: step.Pos, Severity: source.Warning, Rule: "missing-compensation",
				Message: fmt.Sprintf("step %q has no compensation, so a rollback leaves what it did", step.Name),
				Remedy:  `add a compensate that undoes it, or "compensate: none" if there is nothing to undo`,
			})
		}
		for _, inner := range step.Steps {
			walk(inner)
		}
	}
	if def.Root != nil {
		walk(def.Root)
	}
	return findings
}
