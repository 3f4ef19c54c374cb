package load

import (
	"errors"
	"fmt"
	"io/fs"
	"path"
	"path/filepath"

	"github.com/sagarun/sagarun/internal/source"
	"github.com/sagarun/sagarun/internal/suggest"
	"github.com/sagarun/sagarun/internal/value"
	"github.com/sagarun/sagarun/internal/yamldoc"
	"github.com/sagarun/sagarun/spec/internal/specdir"
)

// locate finds a file that another names, and refuses one outside the directory.
func (l *Loader) locate(from, written string) (string, error) {
	name, err := specdir.Join(from, written)
	if err != nil {
		return "", err
	}
	l.stamp(name)
	_, err = l.dir.Resolve(name)
	return name, err
}

// notFound words an error of locate.
func (l *Loader) notFound(pos source.Pos, rule, from, written string, err error) source.Finding {
	message := fmt.Sprintf("cannot use %.200q: ", written)
	switch {
	case errors.Is(err, specdir.ErrOutside):
		return problem(pos, rule, message+err.Error(), "put the file itself inside the spec directory and name it by a relative path, or give --specs a directory that holds both")
	case errors.Is(err, fs.ErrNotExist):
		message += "there is no such file"
		if meant, ok := suggest.Nearest(written, l.neighbours(from)); ok {
			message += fmt.Sprintf("; did you mean %q?", meant)
		}
	default:
		message += yamldoc.Unreadable("", err).Message
	}
	return problem(pos, rule, message, "write the file's path relative to this one")
}

// neighbours lists the files beside from and above it, as from would name them.
func (l *Loader) neighbours(from string) []string {
	var names []string
	for _, up := range []string{".", ".."} {
		for _, base := range l.dir.Entries(path.Join(path.Dir(from), up)) {
			names = append(names, path.Join(up, base))
		}
	}
	return names
}

func (l *Loader) findImports(f *File) {
	list := f.doc.Get("import")
	f.partial = list != nil && list.Kind != yamldoc.List
	for _, n := range list.Elements() {
		if n.Str() == "" {
			f.partial = true
			continue
		}
		name, err := l.locate(f.Path, n.Text)
		if err != nil {
			f.partial = true
			f.read = append(f.read, l.notFound(n.Pos, "import", f.Path, n.Text, err))
			continue
		}
		imported := l.open(name)
		if imported.kind == testsFile {
			f.read = append(f.read, problem(n.Pos, "import", fmt.Sprintf("%q holds tests, so there is nothing to import", n.Text), "import a file that declares participants or events"))
			continue
		}
		f.imports = append(f.imports, imported)
	}
}

// imported lists f and all that it imports, directly or not. A cycle is harmless.
func imported(f *File) []*File {
	files, seen := []*File{f}, map[*File]bool{f: true}
	for i := 0; i < len(files); i++ {
		for _, next := range files[i].imports {
			if !seen[next] {
				seen[next] = true
				files = append(files, next)
			}
		}
	}
	return files
}

// merge returns the file's document with its imports brought in. It is partial
// if some could not be.
func merge(f *File) (doc *yamldoc.Node, partial bool) {
	doc = f.doc.With("import", nil)
	files := imported(f)
	for _, section := range []string{"participants", "events"} {
		all := &yamldoc.Node{Kind: yamldoc.Map, Fields: map[string]yamldoc.Field{}}
		for _, from := range files {
			declared := from.doc.Get(section)
			partial = partial || from.partial || from.doc == nil || declared != nil && declared.Kind != yamldoc.Map
			for _, field := range declared.Sorted() {
				first, repeated := all.Fields[field.Key]
				if !repeated {
					all.Fields[field.Key] = field
				} else if !value.Equal(first.Value.Value(), field.Value.Value()) {
					f.compiled = append(f.compiled, problem(first.Pos, "duplicate-name",
						fmt.Sprintf("%.200q is declared differently in %s, line %d", field.Key, filepath.Base(field.Pos.File), field.Pos.Line), "keep one declaration; an import cannot be overridden"))
				}
			}
		}
		if len(all.Fields) == 0 {
			all = nil
		}
		doc = doc.With(section, all)
	}
	return doc, partial
}
