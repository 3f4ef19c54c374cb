package view

import (
	"fmt"
	"slices"
	"time"

	"github.com/sagarun/sagarun/internal/terminal"
	"github.com/sagarun/sagarun/runtime"
)

type cell = terminal.Cell

// payloadWidth is how much of a payload is shown; the JSON form has it all.
const payloadWidth = 100

func payload(body []byte) string {
	if text := string(body); text != "{}" && text != "null" {
		return terminal.Shorten(text, payloadWidth)
	}
	return ""
}

func stamp(t time.Time) string { return t.Local().Format("2006-01-02 15:04:05") }

// Outcome says where a saga stands, and what can be done if that is not an ending.
func Outcome(w *terminal.Writer, s *runtime.Saga) {
	w.Line("%s %s %s", terminal.Safe(s.Name), terminal.Safe(s.ID), w.Paint(statusStyle(string(s.Status)), string(s.Status)))
	rows := field(nil, "reason", s.Reason)
	if string(s.Output) != "null" {
		rows = field(rows, "output", string(s.Output))
	}
	w.Table("  ", append(rows, prospects(s)...))
}

func field(rows [][]cell, name, text string) [][]cell {
	if text == "" {
		return rows
	}
	return append(rows, []cell{{Text: name, Style: terminal.Dim}, {Text: text}})
}

func prospects(s *runtime.Saga) (rows [][]cell) {
	for _, warning := range s.Warnings {
		rows = field(rows, "warning", warning)
	}
	const most = 20
	for i, a := range s.WaitingFor {
		if i == most {
			rows = field(rows, "waiting for", fmt.Sprintf("%d more", len(s.WaitingFor)-most))
			break
		}
		if a.Kind != "operator" || len(s.WaitingFor) > 1 {
			rows = field(rows, "waiting for", awaited(&a))
		}
	}
	if s.Status == runtime.Stuck {
		id := terminal.Quote(s.ID)
		rows = field(rows, "next", fmt.Sprintf("sagarun retry %s, or sagarun resolve %s --as success|failure", id, id))
	}
	return rows
}

// Saga shows a saga whole: where it stands, its steps and its timeline.
func Saga(w *terminal.Writer, s *runtime.Saga) {
	w.Line("%s %s %s", w.Paint(terminal.Bold, s.Name), terminal.Safe(s.ID), w.Paint(statusStyle(string(s.Status)), string(s.Status)))
	rows := append(field(nil, "reason", s.Reason), prospects(s)...)
	rows = field(rows, "parent", s.Parent)
	rows = field(rows, "revision", s.Revision)
	rows = field(rows, "created", stamp(s.CreatedAt))
	rows = field(rows, "updated", stamp(s.UpdatedAt))
	for _, key := range s.Locks {
		rows = field(rows, "lock", key)
	}
	rows = field(rows, "input", payload(s.Input))
	rows = field(rows, "data", payload(s.Data))
	w.Table("  ", field(rows, "output", payload(s.Output)))

	w.Line("\n%s", w.Paint(terminal.Bold, "Steps"))
	rows = nil
	for _, step := range s.Steps {
		var attempts string
		if step.Attempts > 1 {
			attempts = terminal.Count(step.Attempts, "attempt")
		}
		rows = append(rows, []cell{{Text: step.Name}, {Text: step.Status, Style: statusStyle(step.Status)}, {Text: attempts}, {Text: step.Child}})
	}
	w.Table("  ", rows)

	w.Line("\n%s", w.Paint(terminal.Bold, "Timeline"))
	rows = nil
	for i := range s.History {
		e := &s.History[i]
		l := describe(e)
		if e.Micros > 0 {
			l.text += " in " + brief(time.Duration(e.Micros)*time.Microsecond)
		}
		if body := payload(e.Body); body != "" && i > 0 {
			l.text += "  " + body
		}
		rows = append(rows, []cell{{Text: clockTime(e.At, s.CreatedAt), Style: terminal.Dim}, {Text: e.Step}, {Text: l.mark, Style: l.style}, {Text: l.text}})
	}
	w.Table("  ", rows)
}

// clockTime leaves out the date while it is that of the saga's start.
func clockTime(t, start time.Time) string {
	if t, start = t.Local(), start.Local(); t.YearDay() != start.YearDay() || t.Year() != start.Year() {
		return t.Format("Jan 2 15:04:05.000")
	}
	return t.Format("15:04:05.000")
}

// List shows a page of sagas.
func List(w *terminal.Writer, sagas []runtime.Summary) {
	rows := [][]cell{terminal.Header("ID", "SAGA", "STATUS", "CREATED")}
	if slices.ContainsFunc(sagas, func(s runtime.Summary) bool { return s.Reason != "" }) {
		rows[0] = append(rows[0], terminal.Header("REASON")...)
	}
	for _, s := range sagas {
		rows = append(rows, []cell{
			{Text: s.ID}, {Text: s.Name}, {Text: string(s.Status), Style: statusStyle(string(s.Status))},
			{Text: stamp(s.CreatedAt)}, {Text: terminal.Shorten(s.Reason, 80)},
		})
	}
	w.Table("", rows)
}

// ParkedList shows a page of parked messages.
func ParkedList(w *terminal.Writer, messages []runtime.Parked) {
	rows := [][]cell{terminal.Header("ID", "PARKED", "KIND", "TYPE", "SAGA", "REASON")}
	for _, m := range messages {
		rows = append(rows, []cell{
			{Text: fmt.Sprint(m.ID)}, {Text: stamp(m.At)}, {Text: m.Kind}, {Text: m.Type}, {Text: m.SagaID}, {Text: terminal.Shorten(m.Reason, 100)},
		})
	}
	w.Table("", rows)
}

// Parked shows one parked message whole.
func Parked(w *terminal.Writer, m *runtime.Parked) {
	w.Line("%s", w.Paint(terminal.Bold, fmt.Sprintf("parked %s %d", m.Kind, m.ID)))
	var rows [][]cell
	for _, f := range [][2]string{
		{"reason", m.Reason}, {"parked", stamp(m.At)}, {"saga", m.SagaID}, {"type", m.Type}, {"outcome", m.Outcome},
		{"message id", m.MessageID}, {"correlation id", m.CorrelationID}, {"exchange", m.Exchange},
		{"routing key", m.RoutingKey}, {"size", terminal.Count(m.Size, "byte")},
	} {
		rows = field(rows, f[0], f[1])
	}
	w.Table("  ", rows)
	if m.Bytes != nil {
		w.Line("\n%q", m.Bytes)
	} else if m.Body != "" {
		w.Line("\n%s", terminal.SafeLines(m.Body))
	}
}
