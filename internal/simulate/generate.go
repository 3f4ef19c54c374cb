package simulate

import (
	"encoding/json"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing/fstest"

	"github.com/sagarun/sagarun/internal/model"
	"github.com/sagarun/sagarun/internal/source"
	"github.com/sagarun/sagarun/spec"
)

// specs is a generated spec directory. Its saga "main" may call "middle" and
// "final", and all of them "leaf". Only "main" and "final" can have a pivot.
// "mend" is the child that compensations call.
//
// Every message and every child's input names the saga and the step that it
// belongs to, as the saga's own expressions work them out. The participants
// keep their books by these names.
type specs struct {
	text   string
	byName map[string]*model.Definition
	all    []*model.Definition
}

type object = map[string]any

var participants = object{
	"a":      object{"channel": "a"},
	"b":      object{"channel": "b"},
	"legacy": object{"channel": "legacy", "idempotent": false},
	"tram":   object{"channel": "tram", "protocol": "eventuate"},
}

func generate(seed uint64) (*specs, error) {
	g := &generator{dice: dice{rand.New(rand.NewPCG(seed, 1))}}
	docs := []object{
		{"saga": "mend", "steps": []object{{"name": "mend", "pivot": true, "send": "b.Mend", "with": "${input}", "timeout": "3s"}}},
		g.saga("leaf", 2, false),
		g.saga("middle", 3, false, "leaf"),
		g.saga("final", 2, true, "leaf"),
		g.saga("main", 6, g.chance(0.6), "leaf", "middle", "final"),
	}
	if main := docs[len(docs)-1]; g.chance(0.2) {
		main["start_on"] = object{"event": "Begun", "id": "${event.id}"}
	} else if main["locks"] != nil && g.chance(0.2) {
		main["on_locked"] = "fail"
	}

	s, files := &specs{byName: map[string]*model.Definition{}}, fstest.MapFS{}
	for _, doc := range docs {
		doc["version"], doc["participants"] = 1, participants
		doc["events"] = object{"Begun": object{}, "Heard": object{}, "Told": object{}}
		text, _ := json.Marshal(doc) // it is all maps, lists and scalars
		files[fmt.Sprint(doc["saga"], ".yaml")] = &fstest.MapFile{Data: text}
		s.text += string(text) + "\n"
	}
	catalog, err := spec.LoadFS(files)
	if err != nil {
		return nil, err
	}
	for _, f := range catalog.Findings() {
		if f.Severity == source.Error {
			return nil, fmt.Errorf("the generated %s is invalid: %s\n%s", f.File, f.Message, s.text)
		}
	}
	s.all = catalog.Definitions()
	for _, def := range s.all {
		s.byName[def.Name] = def
	}
	return s, nil
}

// dice makes every choice of a run.
type dice struct{ *rand.Rand }

func (d dice) chance(p float64) bool { return d.Float64() < p }

func pick[T any](d dice, among ...T) T { return among[d.IntN(len(among))] }

type generator struct {
	dice
	names int
	// budget is how many more steps the saga at hand may have.
	budget  int
	callees []string
}

// place is where a step is being written.
type place struct {
	// prefix is a template for the iterations around it, as a path begins.
	prefix      string
	depth       int
	beforePivot bool
}

func (g *generator) saga(name string, size int, pivot bool, callees ...string) object {
	g.budget, g.callees = 1+g.IntN(size), callees
	var steps []object
	before := place{beforePivot: true}
	if g.chance(0.3) {
		head := g.newStep()
		head["compensate"] = g.compensation(head, before, "a")
		steps = append(steps, head)
	}
	steps = append(steps, g.sequence(before, size)...)
	if pivot {
		step := g.newStep()
		if step["pivot"] = true; g.chance(0.2) {
			g.call(step, place{})
		} else {
			g.send(step, place{})
		}
		g.budget = g.IntN(size)
		steps = append(steps, step)
		if g.budget > 0 {
			steps = append(steps, g.sequence(place{}, size)...)
		}
	}

	doc := object{"saga": name, "steps": steps, "output": object{"token": "${saga.id}"}, "defaults": object{
		"retry":    object{"attempts": 1 + g.IntN(3), "backoff": "200ms"},
		"recovery": object{"attempts": 1 + g.IntN(4), "backoff": "200ms", "max_backoff": "1s"},
	}}
	if g.chance(0.25) {
		doc["deadline"] = pick(g.dice, "1m", "2m")
	}
	if name == "main" && g.chance(0.6) {
		doc["locks"] = []any{"${input.key}", object{"key": "${input.other}", "when": "${input.flags[0]}"}}
	} else if g.chance(0.3) {
		// A child that must succeed takes none: two families could shut each other out for ever.
		doc["locks"] = []any{object{"key": "${input.other}", "when": "${input.risky}"}}
	}
	return doc
}

func (g *generator) newStep() object {
	g.names++
	return object{"name": fmt.Sprint("s", g.names)}
}

func (g *generator) sequence(at place, most int) []object {
	steps := []object{g.step(at)}
	for len(steps) < most && g.budget > 0 {
		steps = append(steps, g.step(at))
	}
	return steps
}

func (g *generator) step(at place) object {
	step := g.newStep()
	if g.chance(0.1) {
		step["when"] = "${input.flags[1]}"
	}
	if at.depth < 2 && g.chance(0.3) {
		g.block(step, at)
		return step
	}
	g.budget--
	undoAt := "a"
	switch kind := pick(g.dice, strings.Fields("send send send send send send call call notify publish wait sleep set fail")...); {
	case kind == "call" && len(g.callees) > 0:
		if g.call(step, at); step["call"] != "final" && g.chance(0.7) {
			return step
		}
	case kind == "notify":
		step["notify"], step["with"] = "a.Tell", names(step, at)
	case kind == "publish":
		step["publish"], step["with"] = "Told", names(step, at)
	case kind == "wait":
		g.wait(step, at)
		return step
	case kind == "sleep":
		step["sleep"] = "500ms"
	case kind == "set":
		step["set"] = object{step["name"].(string): "${saga.id}"}
	case kind == "fail" && at.beforePivot:
		step["fail"], step["when"] = "it is too risky", "${input.risky && input.flags[2]}"
		return step
	default:
		undoAt = g.send(step, at)
	}
	if at.beforePivot {
		step["compensate"] = g.compensation(step, at, undoAt)
		if step["call"] == nil && g.chance(0.15) {
			step["compensate"] = "none"
		}
	}
	return step
}

func (g *generator) block(step object, at place) {
	at.depth++
	switch g.IntN(5) {
	case 0:
		step["steps"] = g.sequence(at, 2)
	case 1, 2:
		step["parallel"] = slices.Concat([]object{g.step(at)}, g.sequence(at, 2))
	default:
		name := step["name"].(string)
		at.prefix += name + "[${i" + name + "}]/"
		step["for_each"], step["as"], step["concurrency"] = "${input.few}", "i"+name, 1+g.IntN(3)
		step["steps"], step["collect"] = g.sequence(at, 2), object{name: "${i" + name + "}"}
	}
}
