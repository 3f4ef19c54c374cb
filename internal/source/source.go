// Package source names places in users' files and what is wrong there.
package source

// Pos is a place in a file. Line and Column count from 1, Column in
// characters. It is zero in a definition restored from a store.
type Pos struct {
	File   string `json:"file"`
	Line   int    `json:"line"`
	Column int    `json:"column"`
}

// Severity says whether a finding stops a spec from running.
type Severity string

// An Error stops a spec from running, a Warning fails only a strict
// validation, and a Note fails nothing.
const (
	Error   Severity = "error"
	Warning Severity = "warning"
	Note    Severity = "note"
)

// Finding is one thing wrong with a file.
type Finding struct {
	Pos
	Severity Severity `json:"severity"`
	Rule     string   `json:"rule"`
	Message  string   `json:"message"`
	Remedy   string   `json:"remedy"`
	// Excerpt is the text of the line at Pos.
	Excerpt string `json:"excerpt,omitempty"`
}

// Count returns how many findings there are of each severity.
func Count(findings []Finding) map[Severity]int {
	n := map[Severity]int{}
	for _, f := range findings {
		n[f.Severity]++
	}
	return n
}
