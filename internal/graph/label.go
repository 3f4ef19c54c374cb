package graph

import (
	"fmt"
	"strings"

	"github.com/sagarun/sagarun/internal/duration"
	"github.com/sagarun/sagarun/internal/expr"
	"github.com/sagarun/sagarun/internal/model"
)

func stepLines(s *model.Step) []string {
	lines := []string{s.Name}
	switch s.Kind {
	case model.Wait:
		lines = append(lines, "wait for "+s.Event.Name)
		if s.Duration > 0 {
			lines = append(lines, "timeout "+duration.Format(s.Duration))
		}
	case model.Sleep:
		lines = append(lines, "sleep "+duration.Format(s.Duration))
	case model.Set:
		keys := make([]string, len(s.Set))
		for i, a := range s.Set {
			keys[i] = a.Key
		}
		lines = append(lines, "set "+strings.Join(keys, ", "))
	case model.Fail:
		lines = append(lines, "fail: "+s.Reason.String())
	case model.UndoOnly:
		lines = append(lines, "has only a compensation")
	default:
		lines = append(lines, actionLine(s.Action))
	}
	return cleaned(lines)
}

func undoLines(s *model.Step) []string {
	lines := []string{"undo " + s.Name}
	if s.Undo == nil {
		return cleaned(append(lines, "roll back "+s.Action.Child.Name))
	}
	lines = append(lines, actionLine(s.Undo))
	if s.Undo.When != nil {
		lines = append(lines, "when "+expression(s.Undo.When))
	}
	return cleaned(lines)
}

func actionLine(a *model.Action) string {
	switch a.Kind {
	case model.Send:
		return a.Command.String()
	case model.Notify:
		return "notify " + a.Command.String()
	case model.Publish:
		return "publish " + a.Event.Name
	}
	return "call " + a.Child.Name
}

func blockLabel(s *model.Step) string {
	label := s.Name
	switch s.Kind {
	case model.Parallel:
		label += " · in parallel"
	case model.ForEach:
		label += fmt.Sprintf(" · for each %s in %s", s.As, expression(s.List))
		if s.Concurrency > 1 {
			label += fmt.Sprintf(", %d at a time", s.Concurrency)
		}
	}
	return oneLine(label)
}

// expression drops the marks around a value that is a single expression.
func expression(t *expr.Template) string {
	text := strings.TrimSpace(t.String())
	if inner, ok := strings.CutPrefix(text, "${"); ok && !strings.Contains(inner, "${") && strings.HasSuffix(inner, "}") {
		return strings.TrimSpace(strings.TrimSuffix(inner, "}"))
	}
	return text
}

func cleaned(lines []string) []string {
	for i, line := range lines {
		lines[i] = oneLine(line)
	}
	return lines
}
