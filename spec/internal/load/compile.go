package load

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/sagarun/sagarun/internal/model"
	"github.com/sagarun/sagarun/internal/source"
	"github.com/sagarun/sagarun/internal/suggest"
	"github.com/sagarun/sagarun/internal/yamldoc"
	"github.com/sagarun/sagarun/spec/internal/check"
	"github.com/sagarun/sagarun/spec/internal/compile"
)

func (l *Loader) compile(f *File) {
	if f.done {
		return
	}
	f.done = true
	var suite *model.Suite
	switch {
	case f.doc == nil:
	case f.kind == testsFile:
		suite = l.suite(f)
	case f.kind == sharedFile:
		doc, _ := merge(f)
		f.compiled = append(f.compiled, compile.Declarations(doc, compile.Env{Schemas: &l.schemas})...)
	default:
		l.definition(f)
	}
	f.compiled = unshadowed(f.compiled, f.read)
	f.Broken = compile.HasErrors(f.compiled) ||
		slices.ContainsFunc(imported(f), func(o *File) bool { return compile.HasErrors(o.read) }) ||
		slices.ContainsFunc(f.calls, func(o *File) bool { return o.Broken })
	switch {
	case f.Broken:
	case f.unit == nil:
		f.Suite = suite
	case f.unit.Malformed:
		// The schema lets nothing malformed through; if it ever did, this must not run.
		f.Broken = true
		f.compiled = append(f.compiled, problem(f.unit.Def.Pos, "invalid-value", "part of the file has the wrong form", "compare it with the output of `sagarun schema`"))
	default:
		f.unit.Seal()
		f.Def = f.unit.Def
	}
}

func (l *Loader) definition(f *File) {
	doc, partial := merge(f)
	l.calling = append(l.calling, f)
	f.unit = compile.Definition(doc, compile.Env{
		Partial: partial,
		Schemas: &l.schemas,
		Child:   func(name string, at source.Pos) *compile.Unit { return l.child(f, name, at) },
	})
	l.calling = l.calling[:len(l.calling)-1]
	f.compiled = append(f.compiled, f.unit.Findings...)
	if f.unit.Malformed {
		return
	}
	// A line that already has an error holds a stand-in, of which the checks know nothing.
	faulty := map[source.Pos]bool{}
	for _, earlier := range slices.Concat(f.read, f.compiled) {
		if earlier.Severity == source.Error {
			faulty[source.Pos{File: earlier.File, Line: earlier.Line}] = true
		}
	}
	for _, finding := range check.Definition(f.unit.Def) {
		if !faulty[source.Pos{File: finding.File, Line: finding.Line}] {
			f.compiled = append(f.compiled, finding)
		}
	}
}

func (l *Loader) child(parent *File, name string, at source.Pos) *compile.Unit {
	child := l.find(parent, name, at)
	if child == nil {
		return nil
	}
	if child.kind == choreographyFile {
		parent.compiled = append(parent.compiled, problem(at, "unknown-saga", fmt.Sprintf("%q is a choreography, which cannot be called", name), "publish the event that starts it, and wait for the one that ends it"))
		return nil
	}
	if i := slices.Index(l.calling, child); i >= 0 {
		var chain []string
		for _, caller := range l.calling[i:] {
			chain = append(chain, caller.Defines)
		}
		parent.compiled = append(parent.compiled, problem(at, "recursive-call",
			fmt.Sprintf("the saga %q calls itself: %.500s -> %s", name, strings.Join(chain, " -> "), name), "remove one of the calls; for_each repeats steps"))
		return nil
	}
	l.compile(child)
	parent.calls = append(parent.calls, child)
	if child.unit == nil || child.unit.Malformed {
		return nil
	}
	return child.unit
}

// find returns the file that defines a name, or reports to from that none does.
func (l *Loader) find(from *File, name string, at source.Pos) *File {
	if len(l.byName[name]) == 0 && !l.listed {
		l.listed = true
		if listing, err := l.dir.List(); err == nil {
			l.openAll(listing.Files)
		}
	}
	if files := l.byName[name]; len(files) > 0 {
		return files[0]
	}
	message := fmt.Sprintf("unknown saga %.200q", name)
	if meant, ok := suggest.Nearest(name, slices.Collect(maps.Keys(l.byName))); ok {
		message += fmt.Sprintf("; did you mean %q?", meant)
	}
	from.compiled = append(from.compiled, problem(at, "unknown-saga", message, "write the name that a file in the spec directory gives after saga:"))
	return nil
}

func (l *Loader) suite(f *File) *model.Suite {
	var saga *model.Definition
	if name := f.doc.Get("tests_for"); name.Is(yamldoc.String) && name.Text != "" {
		if tested := l.find(f, name.Text, name.Pos); tested != nil {
			l.compile(tested)
			f.calls, saga = append(f.calls, tested), tested.Def
		}
	}
	suite, findings := compile.Suite(f.doc, saga)
	f.compiled = append(f.compiled, findings...)
	return suite
}
