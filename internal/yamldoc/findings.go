package yamldoc

import (
	"cmp"
	"slices"
	"strings"

	"github.com/sagarun/sagarun/internal/source"
)

// maxExcerpt, in characters, keeps a file written on one line out of each of its findings.
const maxExcerpt = 500

// Excerpt returns the line at pos, for a finding.
func Excerpt(lines []string, pos source.Pos) string {
	if pos.Line < 1 || pos.Line > len(lines) {
		return ""
	}
	line, count := lines[pos.Line-1], 0
	for offset := range line {
		if count++; count > maxExcerpt {
			return line[:offset] + "…"
		}
	}
	return line
}

// Tidy sorts findings by place and drops repeats, which aliases and imports cause.
func Tidy(findings []source.Finding) []source.Finding {
	slices.SortFunc(findings, func(a, b source.Finding) int {
		return cmp.Or(strings.Compare(a.File, b.File), cmp.Compare(a.Line, b.Line), cmp.Compare(a.Column, b.Column),
			strings.Compare(a.Rule, b.Rule), strings.Compare(a.Message, b.Message), strings.Compare(a.Remedy, b.Remedy))
	})
	return slices.Compact(findings)
}
