package batchfile

import (
	"fmt"
	"strings"

	"github.com/sagarun/sagarun/internal/terminal"
	"github.com/sagarun/sagarun/runtime"
)

// Tally counts outcomes. Each line is started, existing or refused, and each of
// the first two kinds is also in one of the last four.
type Tally struct {
	Lines    int64 `json:"lines"`
	Started  int64 `json:"started"`
	Existing int64 `json:"existing"`
	Refused  int64 `json:"refused"`

	Completed   int64 `json:"completed"`
	Compensated int64 `json:"compensated"`
	Stuck       int64 `json:"stuck"`
	// Unfinished counts those that were not followed to an ending.
	Unfinished int64 `json:"unfinished"`
}

// Add counts one line.
func (t *Tally) Add(o Outcome) {
	switch t.Lines++; {
	case o.Refused != "":
		t.Refused++
		return
	case o.New:
		t.Started++
	default:
		t.Existing++
	}
	switch o.Status {
	case runtime.Completed:
		t.Completed++
	case runtime.Compensated:
		t.Compensated++
	case runtime.Stuck:
		t.Stuck++
	default:
		t.Unfinished++
	}
}

func (t *Tally) String() string {
	text := fmt.Sprintf("%s: %d started, %d started before, %d refused", terminal.Count(t.Lines, "line"), t.Started, t.Existing, t.Refused)
	var endings []string
	for _, e := range []struct {
		n    int64
		word string
	}{{t.Completed, "completed"}, {t.Compensated, "compensated"}, {t.Stuck, "stuck"}, {t.Unfinished, "not followed to an ending"}} {
		if e.n > 0 {
			endings = append(endings, fmt.Sprint(e.n, " ", e.word))
		}
	}
	if len(endings) > 0 {
		text += "; " + strings.Join(endings, ", ")
	}
	return text
}
