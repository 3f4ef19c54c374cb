package script

import (
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/sagarun/sagarun/internal/core"
	"github.com/sagarun/sagarun/internal/duration"
	"github.com/sagarun/sagarun/internal/model"
	"github.com/sagarun/sagarun/internal/value"
)

// differs names the first part of what a test states that a value lacks.
func differs(subject string, want *model.Given, got any) *Failure {
	path, wantPart, gotPart, found := difference("", want.Value, got)
	if !found {
		return nil
	}
	if path != "" {
		path = strings.TrimPrefix(path, ".") + ": "
	}
	actual := path + show(gotPart)
	if gotPart == (absent{}) {
		actual = "no " + strings.TrimSuffix(path, ": ") + " in " + show(got)
	}
	return &Failure{want.Pos, subject + path + show(wantPart), actual}
}

type absent struct{}

// difference lets an object have more fields than are wanted, at any depth.
func difference(path string, want, got any) (at string, wantPart, gotPart any, found bool) {
	wantFields, wantObject := want.(map[string]any)
	gotFields, gotObject := got.(map[string]any)
	wantList, _ := want.([]any)
	gotList, _ := got.([]any)
	switch {
	case wantObject && gotObject:
		for _, key := range slices.Sorted(maps.Keys(wantFields)) {
			field, ok := gotFields[key]
			if !ok {
				return path + "." + key, wantFields[key], absent{}, true
			}
			if at, wantPart, gotPart, found = difference(path+"."+key, wantFields[key], field); found {
				break
			}
		}
	case len(wantList) > 0 && len(wantList) == len(gotList):
		for i := 0; i < len(wantList) && !found; i++ {
			at, wantPart, gotPart, found = difference(fmt.Sprintf("%s[%d]", path, i), wantList[i], gotList[i])
		}
	default:
		return path, want, got, !value.Equal(want, got)
	}
	return at, wantPart, gotPart, found
}

func show(v any) string {
	if v == (absent{}) {
		return ""
	}
	return clip(string(value.Encode(v)))
}

func clip(text string) string {
	if short := fmt.Sprintf("%.300s", text); short != text {
		return short + "..."
	}
	return text
}

// few joins the first of many phrases.
func few(phrases []string) string {
	const most = 4
	if len(phrases) > most {
		phrases = append(phrases[:most:most], fmt.Sprintf("and %d more", len(phrases)-most))
	}
	return strings.Join(phrases, "; ")
}

func (w *World) listMessages(messages []*Message) string {
	phrases := make([]string, len(messages))
	for i, m := range messages {
		phrases[i] = fmt.Sprintf("%s %s from step %s", m.Name, clip(string(m.body)), w.Place(m))
		if m.Leg != m.Index {
			phrases[i] += ", again"
		}
	}
	return few(phrases)
}

// why explains an unexpected rollback.
func (w *World) why() string {
	if cause := w.Top().Cause; cause != "" {
		return " (rolling back: " + cause + ")"
	}
	return ""
}

// situation gives the saga's status, its reason, and what the family awaits.
func (w *World) situation() string {
	text := string(w.Top().Status)
	if reason := w.Top().Reason(); reason != "" {
		text += " (" + reason + ")"
	}
	var awaited []string
	for _, s := range w.Sagas {
		_, expectations := core.Describe(s.Def, s.State)
		for _, e := range expectations {
			if e.Kind == "child" || e.Kind == "operator" {
				continue
			}
			if e.Due != 0 {
				e.Text += fmt.Sprintf(" (due in %s)", duration.Format((e.Due.Sub(w.Now) + time.Millisecond - 1).Truncate(time.Millisecond)))
			}
			awaited = append(awaited, e.Text)
		}
	}
	if len(awaited) > 0 {
		text += ", waiting for " + few(awaited)
	}
	return text
}
