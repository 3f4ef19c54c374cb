package explore

import (
	"fmt"
	"strings"

	"github.com/sagarun/sagarun/internal/core"
	"github.com/sagarun/sagarun/internal/source"
	"github.com/sagarun/sagarun/internal/terminal"
)

// mostEndings keeps a saga with many branches to a screen or two.
const mostEndings = 20

// Text writes a report for people.
func Text(out *terminal.Writer, r *Report) {
	verdict := out.Paint(terminal.Green, "no violations")
	if n := len(r.Violations); n > 0 {
		verdict = out.Paint(terminal.Red, terminal.Count(n, "violation"))
	} else if !r.Complete {
		verdict = out.Paint(terminal.Yellow, "no violations so far")
	}
	out.Line("%s: %s %s", out.Paint(terminal.Bold, r.Saga), verdict, out.Paint(terminal.Dim, fmt.Sprintf("(%s, %s, %s)",
		terminal.Count(r.States, "state"), terminal.Count(r.Inputs, "input"), terminal.Count(r.Invariants, "invariant"))))
	if !r.Complete {
		out.Line("  %s a bound cut the search short, so longer runs were not tried; raise --max-states, or give examples with shorter lists",
			out.Paint(terminal.Yellow, "incomplete:"))
	}
	writeEndings(out, r.Endings)

	var rows [][]terminal.Cell
	for _, s := range r.Stuck {
		rows = append(rows, []terminal.Cell{{Text: leg(s.Step, s.Compensation)}, {Text: "on " + strings.Join(s.On, ", ")}, {Text: danger(s), Style: terminal.Dim}})
	}
	section(out, "Can get stuck, and need an operator", rows)
	rows = nil
	for _, u := range r.Unreached {
		rows = append(rows, []terminal.Cell{{Text: leg(u.Step, u.Compensation)}, {Text: place(u.Pos), Style: terminal.Dim}})
	}
	section(out, "Never reached from these examples", rows)

	for _, n := range r.Notes {
		out.Line("\n%s: %s %s", terminal.Safe(place(n.Pos)), out.Paint(terminal.Cyan, "note:"), terminal.Safe(n.Message))
	}
	for _, v := range r.Violations {
		out.Line("\n%s: %s %s", terminal.Safe(place(v.Pos)), out.Paint(terminal.Red, v.Message), out.Paint(terminal.Dim, "["+v.Rule+"]"))
		out.Line("  The shortest run that shows it, as a file for sagarun test:\n")
		for line := range strings.Lines(v.Script) {
			out.Line("    %s", terminal.Safe(strings.TrimSuffix(line, "\n")))
		}
	}
}

func writeEndings(out *terminal.Writer, endings []Ending) {
	var rows [][]terminal.Cell
	for _, e := range endings[:min(len(endings), mostEndings)] {
		status := terminal.Cell{Text: string(e.Status), Style: terminal.Yellow}
		if e.Status == core.Completed && len(e.Undone) == 0 {
			rows = append(rows, []terminal.Cell{{Text: status.Text, Style: terminal.Green}})
			continue
		}
		undone := "undoing nothing"
		if len(e.Undone) > 0 {
			undone = "undoing " + strings.Join(e.Undone, ", ")
		}
		rows = append(rows, []terminal.Cell{status, {Text: undone}})
		var causes []string
		for _, c := range e.Causes {
			if on := strings.Join(c.On, ", "); c.Step == "" {
				causes = append(causes, on)
			} else {
				causes = append(causes, c.Step+" ("+on+")")
			}
		}
		if len(causes) > 0 {
			rows = append(rows, []terminal.Cell{{}, {Text: "  after " + strings.Join(causes, "; "), Style: terminal.Dim}})
		}
	}
	if more := len(endings) - mostEndings; more > 0 {
		rows = append(rows, []terminal.Cell{{}, {Text: fmt.Sprintf("and %d more, which --json lists", more)}})
	}
	section(out, "Endings", rows)
}

func section(out *terminal.Writer, title string, rows [][]terminal.Cell) {
	if len(rows) > 0 {
		out.Line("  %s", out.Paint(terminal.Bold, title))
		out.Table("    ", rows)
	}
}

func leg(step string, compensation bool) string {
	if compensation {
		return "undoing " + step
	}
	return step
}

// danger is the part of a reason that says why a silent step is not undone.
func danger(s Stuck) string {
	if _, why, ok := strings.Cut(s.Example, "; "); ok && strings.HasPrefix(s.Example, "no reply to ") {
		return why
	}
	return ""
}

func place(pos source.Pos) string { return fmt.Sprintf("%s:%d:%d", pos.File, pos.Line, pos.Column) }
