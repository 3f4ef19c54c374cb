// Package check finds the mistakes in a definition that take an understanding
// of sagas: data that some path has not set, values that cannot fit a schema,
// and work that nothing undoes.
//
// An error here stops a saga from running, so whatever cannot be decided is
// let through. Every search has a fixed budget, which keeps the cost linear.
package check

import (
	"fmt"
	"iter"
	"slices"

	"github.com/sagarun/sagarun/internal/expr"
	"github.com/sagarun/sagarun/internal/model"
	"github.com/sagarun/sagarun/internal/source"
	"github.com/sagarun/sagarun/internal/suggest"
)

// Definition returns the findings for one saga or choreography.
func Definition(def *model.Definition) []source.Finding {
	c := &checker{
		def: def, logic: newLogic(), reported: map[source.Finding]bool{},
		slots: map[string]*slot{}, sites: map[string][]site{}, watches: map[string][]watch{},
		forms: map[*expr.Node]*form{}, tested: map[string]bool{}, outputs: map[*model.Definition]*form{},
		settled: map[read]bool{},
	}
	if def.Choreography != nil {
		c.choreography(def.Choreography)
	} else {
		c.saga()
	}
	return c.findings
}

type checker struct {
	def *model.Definition
	*logic
	findings    []source.Finding
	reported    map[source.Finding]bool
	suggestions int

	slots   map[string]*slot   // the data at the point that the walk has reached
	journal []write            // how it got there
	sites   map[string][]site  // every place that sets a key, reached or not
	watches map[string][]watch // the compensations so far that read a key
	settled map[read]bool
	clock   int // counts the steps entered

	forms   map[*expr.Node]*form
	tested  map[string]bool // names of fields that some expression so far guards
	outputs map[*model.Definition]*form
}

func (c *checker) report(severity source.Severity, pos source.Pos, rule, message, remedy string) {
	f := source.Finding{Pos: pos, Severity: severity, Rule: rule, Message: message, Remedy: remedy}
	if !c.reported[f] {
		c.reported[f] = true
		c.findings = append(c.findings, f)
	}
}

// maxSuggestions keeps a file full of unknown names from costing quadratic time.
const maxSuggestions = 200

func (c *checker) nearest(name string, known iter.Seq[string]) (string, bool) {
	if c.suggestions++; c.suggestions > maxSuggestions {
		return "", false
	}
	return suggest.Nearest(name, slices.Collect(known))
}

// didYouMean returns the end of a message about an unknown name, or "".
func (c *checker) didYouMean(name string, known iter.Seq[string]) string {
	if meant, ok := c.nearest(name, known); ok {
		return fmt.Sprintf("; did you mean %q?", meant)
	}
	return ""
}

func stepAt(s *model.Step) string { return fmt.Sprintf("%q (line %d)", s.Name, s.Pos.Line) }

// encloses reports whether inner is outer or stands inside it.
func encloses(outer, inner *model.Step) bool {
	for inner != nil && inner != outer {
		inner = inner.Parent
	}
	return inner != nil
}
