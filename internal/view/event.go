// Package view shows sagas to people at a terminal.
package view

import (
	"cmp"
	"fmt"
	"strings"
	"time"

	"github.com/sagarun/sagarun/internal/core"
	"github.com/sagarun/sagarun/internal/duration"
	"github.com/sagarun/sagarun/internal/terminal"
	"github.com/sagarun/sagarun/internal/wire"
	"github.com/sagarun/sagarun/runtime"
)

// line is an event in words.
type line struct {
	mark  string
	style terminal.Style
	text  string
}

// The marks differ by shape, so that they need no colour.
var (
	sent  = line{mark: "→", style: terminal.Cyan}
	undo  = line{mark: "↩", style: terminal.Yellow}
	good  = line{mark: "✓", style: terminal.Green}
	bad   = line{mark: "✗", style: terminal.Red}
	alert = line{mark: "!", style: terminal.Yellow}
	note  = line{mark: "·", style: terminal.Dim}
)

func (l line) with(words ...string) line {
	l.text = strings.Join(strings.Fields(strings.Join(words, " ")), " ")
	return l
}

func because(detail string) string {
	if detail == "" {
		return ""
	}
	return "(" + detail + ")"
}

func describe(e *runtime.Event) line {
	out := sent
	if e.Phase == wire.Compensation {
		out = undo
	}
	var attempt string
	if e.Attempt > 1 {
		attempt = fmt.Sprintf("(attempt %d)", e.Attempt)
	}
	switch e.Type {
	case core.DidSend, core.DidNotify, core.DidPublish:
		return out.with(e.Name, attempt)
	case core.DidResend:
		return out.with(e.Name, "again", attempt)
	case core.DidCall, core.DidUndoChild:
		return out.with("child saga", e.Child)
	case core.DidReply, core.DidChildEnd:
		return verdict(e.Outcome).with(e.Outcome, e.ReplyType, because(e.Detail))
	case core.DidResolve:
		return verdict(e.Outcome).with("resolved by an operator as", e.Outcome, e.ReplyType)
	case core.DidLateReply:
		return alert.with("late reply:", e.Outcome, e.ReplyType)
	case core.DidTimeOut:
		return alert.with("no", cmp.Or(eventOrReply(e), "answer"), "within", e.Detail)
	case core.DidEvent, core.DidSignal:
		return good.with(e.Type, e.Name, because(e.Detail))
	case core.DidFail:
		return bad.with("failed:", e.Detail)
	case core.DidRollBack:
		return undo.with("rolling back:", e.Detail)
	case core.DidStick, core.DidWarn:
		return alert.with(e.Type+":", e.Detail)
	case core.DidComplete:
		return good.with(e.Type)
	case core.DidCompensate:
		return undo.with(e.Type)
	}
	return note.with(strings.ReplaceAll(e.Type, "_", " "), e.Name, because(e.Detail))
}

func eventOrReply(e *runtime.Event) string {
	if e.MessageID != "" {
		return "reply"
	}
	return e.Name
}

func verdict(outcome string) line {
	switch outcome {
	case wire.Success, string(core.Completed):
		return good
	case wire.Retry:
		return alert
	}
	return bad
}

// brief rounds a duration to what a person wants to read.
func brief(d time.Duration) string {
	for _, unit := range []time.Duration{time.Hour, time.Minute, time.Second, 100 * time.Millisecond, time.Millisecond} {
		if d >= 10*unit {
			return duration.Format(d.Round(unit))
		}
	}
	return d.Round(10 * time.Microsecond).String()
}

func statusStyle(status string) terminal.Style {
	switch core.Status(status) {
	case core.Completed:
		return terminal.Green
	case core.Stuck, core.Failed:
		return terminal.Red
	case core.Compensating, core.Compensated, core.Abandoned:
		return terminal.Yellow
	case core.Running, core.Waiting:
		return terminal.Cyan
	}
	return terminal.Dim
}
