// Package load takes the files of a spec directory through every stage: text,
// YAML, the language's schema, imports, compilation and the checks. Each file
// goes through a stage once, when it or something that needs it is asked for.
package load

import (
	"crypto/sha256"
	"errors"
	"fmt"
	"hash"
	"slices"
	"strings"

	"github.com/sagarun/sagarun/internal/model"
	"github.com/sagarun/sagarun/internal/source"
	"github.com/sagarun/sagarun/internal/yamldoc"
	"github.com/sagarun/sagarun/spec/internal/compile"
	"github.com/sagarun/sagarun/spec/internal/specdir"
)

// Loader holds what is known of one directory at one moment.
type Loader struct {
	dir *specdir.Dir
	// Stamps holds the metadata of every name that was read or tried.
	Stamps map[string]string

	digest   hash.Hash
	files    map[string]*File   // by name without links
	byName   map[string][]*File // by the saga or choreography that they define
	targets  map[string]*target // files that schemas refer to
	reported map[use]bool       // whose findings a file already has
	lines    map[string][]string
	schemas  compile.Schemas
	calling  []*File // the chain of calls being compiled
	listed   bool
}

// New returns a loader that has read nothing yet.
func New(dir *specdir.Dir) *Loader {
	return &Loader{
		dir: dir, Stamps: map[string]string{}, digest: sha256.New(), reported: map[use]bool{},
		files: map[string]*File{}, byName: map[string][]*File{}, targets: map[string]*target{}, lines: map[string][]string{},
	}
}

// File is one file of the directory.
type File struct {
	// Path is its name in the directory.
	Path string
	// Defines is the name of its saga or choreography, even if it is broken.
	Defines string
	// Def or Suite is set once the file has compiled, with all that it needs, without errors.
	Def   *model.Definition
	Suite *model.Suite
	// Broken says that the file, or one that it needs, has errors.
	Broken bool

	kind kind
	doc  *yamldoc.Node
	// read holds the findings that matter to an importer, and compiled the rest.
	read, compiled []source.Finding
	imports, calls []*File
	partial        bool // an import could not be found
	unit           *compile.Unit
	done           bool
}

// Digest identifies everything that was read.
func (l *Loader) Digest() string { return string(l.digest.Sum(nil)) }

// All compiles every spec file in the directory. The findings are about
// subdirectories that could not be entered.
func (l *Loader) All() ([]*File, []source.Finding, error) {
	listing, err := l.dir.List()
	if err != nil {
		return nil, nil, err
	}
	l.listed = true
	files := slices.DeleteFunc(l.openAll(listing.Files), l.isOtherKind)
	l.compileAll(files)
	var skipped []source.Finding
	for name, err := range listing.Skipped {
		f := yamldoc.Unreadable(l.dir.Show(name), err)
		if errors.Is(err, specdir.ErrOutside) {
			f.Severity, f.Message, f.Remedy = source.Warning, "this link to a directory is not followed: "+err.Error(), "move the directory inside, or give --specs the directory itself"
		}
		skipped = append(skipped, f)
	}
	return files, yamldoc.Tidy(skipped), nil
}

// Only compiles the named files. It reads their neighbours only if it must
// find a saga by name.
func (l *Loader) Only(names []string) []*File {
	files := l.openAll(names)
	l.compileAll(files)
	return files
}

func (l *Loader) openAll(names []string) []*File {
	var files []*File
	seen := map[*File]bool{}
	for _, name := range names {
		if f := l.open(name); !seen[f] {
			seen[f] = true
			files = append(files, f)
		}
	}
	return files
}

func (l *Loader) compileAll(files []*File) {
	wanted := map[*File]bool{}
	for _, f := range files {
		wanted[f] = true
	}
	// Neither of two files with one name may run: which was meant is unknown.
	for _, f := range files {
		rivals := l.byName[f.Defines]
		if i := slices.IndexFunc(rivals, func(o *File) bool { return o != f && wanted[o] }); i >= 0 && f.doc != nil && !f.done {
			f.compiled = append(f.compiled, problem(f.doc.Get(string(f.kind)).Pos, "duplicate-name",
				fmt.Sprintf("%.200q is also defined in %s", f.Defines, l.dir.Show(rivals[i].Path)), "rename one of the two, or delete the copy"))
		}
	}
	for _, f := range files {
		l.compile(f)
	}
}

// Findings returns those of the files and of all that they import or call.
func (l *Loader) Findings(files ...*File) []source.Finding {
	var out []source.Finding
	read, compiled := map[*File]bool{}, map[*File]bool{}
	var visit func(f *File, whole bool)
	visit = func(f *File, whole bool) {
		if !read[f] {
			read[f] = true
			out = append(out, f.read...)
			for _, imported := range f.imports {
				visit(imported, false)
			}
		}
		if whole && !compiled[f] {
			compiled[f] = true
			out = append(out, f.compiled...)
			for _, called := range f.calls {
				visit(called, true)
			}
		}
	}
	for _, f := range files {
		visit(f, true)
	}
	for i := range out {
		out[i].Excerpt = yamldoc.Excerpt(l.lines[out[i].File], out[i].Pos)
	}
	return yamldoc.Tidy(out)
}

// parse reads a file and records it for Stamps, Digest and excerpts.
func (l *Loader) parse(name string) (*yamldoc.Node, []source.Finding) {
	shown := l.dir.Show(name)
	l.stamp(name)
	text, err := l.dir.Read(name)
	_, _ = fmt.Fprintf(l.digest, "%q %v %d %s", name, err, len(text), text)
	l.lines[shown] = strings.Split(string(text), "\n")
	if err != nil {
		return nil, []source.Finding{yamldoc.Unreadable(shown, err)}
	}
	return yamldoc.Parse(shown, text)
}

// stamp comes before reading, so that a change during the load is seen later.
func (l *Loader) stamp(name string) {
	if _, known := l.Stamps[name]; !known {
		l.Stamps[name] = l.dir.Stamp(name)
	}
}

func problem(pos source.Pos, rule, message, remedy string) source.Finding {
	return source.Finding{Pos: pos, Severity: source.Error, Rule: rule, Message: message, Remedy: remedy}
}
