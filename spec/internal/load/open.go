package load

import (
	"errors"
	"fmt"
	"path"
	"regexp"
	"slices"
	"strings"

	"github.com/sagarun/sagarun/internal/shape"
	"github.com/sagarun/sagarun/internal/source"
	"github.com/sagarun/sagarun/internal/suggest"
	"github.com/sagarun/sagarun/internal/yamldoc"
	"github.com/sagarun/sagarun/spec/internal/specdir"
)

// kind is the top-level key that says what a file is.
type kind string

const (
	sagaFile         kind = "saga"
	choreographyFile kind = "choreography"
	testsFile        kind = "tests_for"
	sharedFile       kind = "shared"
	schemaFile       kind = "schema"
	foreignFile      kind = "foreign"
)

var shapes = map[kind]*shape.Shape{
	sagaFile: shape.Saga, choreographyFile: shape.Choreography, testsFile: shape.Tests, sharedFile: shape.Shared,
}

// open takes a file as far as it can go without compiling.
func (l *Loader) open(name string) *File {
	l.stamp(name)
	key, err := l.dir.Resolve(name)
	if err != nil {
		key = name
	}
	if f := l.files[key]; f != nil {
		return f
	}
	f := &File{Path: name}
	l.files[key] = f
	f.doc, f.read = l.parse(name)
	shown := l.dir.Show(name)
	if f.doc != nil {
		f.classify(shown)
	}
	if f.doc == nil {
		f.Defines = guessName(l.lines[shown])
		if errors.Is(err, specdir.ErrOutside) && f.Defines == "" {
			delete(l.lines, shown) // a link must not get a stranger's file printed
		}
	} else {
		f.read = append(f.read, unshadowed(shapes[f.kind].Check(f.doc), f.read)...)
		l.inlineSchemas(f)
		l.findImports(f)
		if f.kind == sagaFile || f.kind == choreographyFile {
			f.Defines = f.doc.Get(string(f.kind)).Str()
		}
	}
	if f.Defines != "" {
		l.byName[f.Defines] = append(l.byName[f.Defines], f)
	}
	return f
}

// classify sets the file's kind, and drops its document if that is not worth checking.
func (f *File) classify(shown string) {
	doc, top := f.doc, source.Pos{File: shown, Line: 1, Column: 1}
	f.kind = kindOf(doc)
	switch version := doc.Get("version"); {
	case f.kind == foreignFile || f.kind == schemaFile:
		f.read = []source.Finding{problem(top, "not-a-spec", "this is not a spec file: it has none of the keys saga, choreography, tests_for, participants and events",
			"move it out of the spec directory, or start its name with a dot")}
	case version.Is(yamldoc.Number) && len(version.Text) == 1 && version.Text > "1":
		f.read = []source.Finding{problem(version.Pos, "invalid-value", fmt.Sprintf("this sagarun reads version 1 of the language, not %s", version.Text), "write version: 1, or upgrade sagarun")}
	case len(doc.Fields) == 1 && version != nil:
		f.read = append(f.read, problem(top, "empty-file", "the file holds nothing but its version", "write its content, or delete it"))
	default:
		return
	}
	f.doc = nil
}

// kindOf also recognises a file whose deciding key is misspelt or missing, so
// that the finding is about that key and not about all the others.
func kindOf(doc *yamldoc.Node) kind {
	has := func(keys ...string) bool {
		return slices.ContainsFunc(keys, func(key string) bool { return doc.Get(key) != nil })
	}
	deciding := []string{string(sagaFile), string(choreographyFile), string(testsFile)}
	for _, key := range deciding {
		if has(key) {
			return kind(key)
		}
	}
	switch {
	case has("steps"):
		return sagaFile
	case has("reactions"):
		return choreographyFile
	case has("tests", "invariants"):
		return testsFile
	}
	for _, field := range doc.Sorted() {
		if meant, ok := suggest.Nearest(field.Key, deciding); ok {
			return kind(meant)
		}
	}
	switch {
	case has("participants", "events", "import", "Participants", "Events") || doc.Get("version").Is(yamldoc.Number) && doc.Get("version").Text == "1":
		return sharedFile
	case has("$schema", "$defs", "definitions", "properties"):
		return schemaFile
	default:
		return foreignFile
	}
}

// isOtherKind picks out the YAML files that may live among specs without being one.
func (l *Loader) isOtherKind(f *File) bool {
	if f.kind == sharedFile || f.kind == foreignFile {
		if IsSettings(f.Path) && f.doc.Get("participants") == nil && f.doc.Get("events") == nil {
			return true
		}
	}
	return f.kind == schemaFile || f.kind == foreignFile && l.targets[f.Path] != nil
}

// IsSettings reports whether a file has the name of the settings file.
func IsSettings(name string) bool {
	return strings.TrimSuffix(path.Base(name), path.Ext(name)) == "sagarun"
}

var nameLine = regexp.MustCompile(`^(?:saga|choreography):\s+["']?(.+?)["']?\s*(?:\s#.*)?$`)

// guessName finds what a file that does not parse was meant to define.
func guessName(lines []string) string {
	for _, line := range lines {
		if m := nameLine.FindStringSubmatch(line); m != nil {
			return m[1]
		}
	}
	return ""
}

// unshadowed drops the findings that are at the very place of an earlier
// stage's error, since they only follow from it.
func unshadowed(later, earlier []source.Finding) []source.Finding {
	taken := map[source.Pos]bool{}
	for _, f := range earlier {
		taken[f.Pos] = taken[f.Pos] || f.Severity == source.Error
	}
	return slices.DeleteFunc(later, func(f source.Finding) bool { return taken[f.Pos] })
}
