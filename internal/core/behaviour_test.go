package core_test

import (
	"bytes"
	"encoding/json"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/sagarun/sagarun/internal/core"
	"github.com/sagarun/sagarun/internal/model"
	"github.com/sagarun/sagarun/internal/script"
	"github.com/sagarun/sagarun/internal/spectest"
	"github.com/sagarun/sagarun/spec"
)

// TestBehaviour runs the scripts in testdata. Those with "refused" in their
// names must have an action refused, and no others may.
func TestBehaviour(t *testing.T) {
	files, _ := filepath.Glob("testdata/*.txt")
	if len(files) == 0 {
		t.Fatal("no scripts")
	}
	for _, file := range files {
		for _, suite := range spectest.LoadFile(t, file).Suites() {
			for _, test := range suite.Tests {
				t.Run(suite.Saga+"/"+test.Name, func(t *testing.T) {
					result, world := script.Run(suite, test)
					if f := result.Failure; f != nil {
						t.Fatalf("%s:%d:\nexpected: %s\nactual:   %s", file, f.Line, f.Expected, f.Actual)
					}
					if (len(result.Notes) > 0) != strings.Contains(test.Name, "refused") {
						t.Errorf("%s:%d: refusals: %q", file, test.Pos.Line, result.Notes)
					}
					// A script's deadline moves the state's own, which no input records.
					if !slices.ContainsFunc(test.Script, func(l *model.Line) bool { return l.Verb == model.VerbDeadline }) {
						for saga := range world.Sagas {
							replay(t, world, saga)
						}
					}
				})
			}
		}
	}
}

// replay takes a saga through its inputs again as a store would: the definition
// restored from its source, each input read from JSON, and the state decoded
// before each from the changes so far.
func replay(t *testing.T, w *script.World, saga int) {
	t.Helper()
	def, err := spec.Restore(w.Sagas[saga].Def.Source)
	if err != nil {
		t.Fatal(err)
	}
	var pieces [][]byte
	state := &core.State{}
	for _, news := range w.News {
		if news.Saga != saga {
			continue
		}
		var in core.Input
		if err := json.Unmarshal(core.AppendJSON(nil, news.Input), &in); err != nil {
			t.Fatal(err)
		}
		fx, err := core.Decide(def, state, &in, news.At)
		if err != nil {
			t.Fatalf("replaying %s: %v", in.Kind, err)
		}
		sameBytes(t, "the history", core.AppendJSON(nil, fx.History), core.AppendJSON(nil, news.History))
		core.Describe(def, state)
		if pieces == nil {
			pieces = append(pieces, state.Encode())
		} else if fx.Changed {
			pieces = append(pieces, state.EncodeChanges())
		}
		decoded := &core.State{}
		if err := decoded.Apply(pieces...); err != nil {
			t.Fatal(err)
		}
		sameBytes(t, "the decoded state", decoded.Encode(), state.Encode())
		state = decoded
	}
	sameBytes(t, "the last state", state.Encode(), w.Sagas[saga].State.Encode())
}

func sameBytes(t *testing.T, what string, got, want []byte) {
	t.Helper()
	if !bytes.Equal(got, want) {
		t.Fatalf("%s is\n%s\nand should be\n%s", what, got, want)
	}
}
