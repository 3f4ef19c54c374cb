package script

import (
	"fmt"
	"strconv"
	"strings"

	"github.com/sagarun/sagarun/internal/source"
	"github.com/sagarun/sagarun/internal/terminal"
	"github.com/sagarun/sagarun/internal/textfile"
	"github.com/sagarun/sagarun/internal/yamldoc"
)

// Text writes results for people: a line for each test, and for each failure
// the script's line with what was expected there and what happened.
func Text(out *terminal.Writer, results []Result) {
	file := ""
	for _, r := range results {
		if r.File != file {
			file = r.File
			out.Line("%s %s", out.Paint(terminal.Bold, r.Saga), out.Paint(terminal.Dim, "("+file+")"))
		}
		if r.Passed {
			out.Line("  %s    %s", out.Paint(terminal.Green, "ok"), terminal.Safe(r.Name))
		} else {
			out.Line("  %s  %s", out.Paint(terminal.Red, "FAIL"), terminal.Safe(r.Name))
		}
		const indent = "        "
		for _, note := range r.Notes {
			out.Line(indent+"%s %s", out.Paint(terminal.Yellow, "note:"), terminal.Safe(note))
		}
		if f := r.Failure; f != nil {
			out.Line(indent+"%s", out.Paint(terminal.Bold, fmt.Sprintf("%s:%d:%d", f.File, f.Line, f.Column)))
			if text := excerpt(f.Pos); text != "" {
				out.Line(indent+"%s %s", out.Paint(terminal.Dim, strconv.Itoa(f.Line)+" |"), terminal.Safe(text))
			}
			out.Line(indent+"expected: %s", out.Paint(terminal.Green, f.Expected))
			out.Line(indent+"actual:   %s", out.Paint(terminal.Red, f.Actual))
		}
	}
}

// excerpt returns a line of a tests file, or "" if that can no longer be read.
func excerpt(pos source.Pos) string {
	const specLimit = 4 << 20
	text, _ := textfile.Read(pos.File, specLimit)
	return strings.TrimSpace(yamldoc.Excerpt(strings.Split(string(text), "\n"), pos))
}
