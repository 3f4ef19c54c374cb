// Package spec reads a directory of sagas written in YAML, finds their
// mistakes, and compiles them for the runtime.
//
// A mistake in a file is never an error of Load: it is a Finding, and it takes
// away only the sagas that depend on that file.
package spec

import (
	"errors"
	"fmt"
	"io/fs"

	"github.com/sagarun/sagarun/internal/model"
	"github.com/sagarun/sagarun/internal/source"
	"github.com/sagarun/sagarun/spec/internal/compile"
	"github.com/sagarun/sagarun/spec/internal/specdir"
)

// Definition is one revision of a saga or a choreography. It never changes and
// may be shared between goroutines. Apart from Name, Description, Revision and
// Source it is opaque: its other fields may change in any release.
type Definition = model.Definition

// Finding is one thing wrong with a file, with its place, rule and remedy. Its
// Severity is "error", "warning" or "note"; only an error stops a saga.
type Finding = source.Finding

// ErrUnknown is the cause when no file defines the saga asked for.
var ErrUnknown = errors.New("unknown saga")

// InvalidError says that a saga cannot run because of mistakes in its file, or
// in those that it imports or calls.
type InvalidError struct {
	Name     string
	Findings []Finding
}

func (e *InvalidError) Error() string {
	for _, f := range e.Findings {
		if f.Severity == source.Error {
			return fmt.Sprintf("the saga %q has errors, the first at %s:%d:%d: %s [%s]", e.Name, f.File, f.Line, f.Column, f.Message, f.Rule)
		}
	}
	return fmt.Sprintf("the saga %q has errors", e.Name)
}

// Load reads the .yaml and .yml files in dir, at any depth. It fails only if
// the directory itself cannot be read.
func Load(dir string) (*Catalog, error) {
	d, err := specdir.Open(dir)
	if err != nil {
		return nil, err
	}
	return newCatalog(d)
}

// LoadFS is Load for the root of a file system, such as an embedded one.
func LoadFS(fsys fs.FS) (*Catalog, error) { return newCatalog(specdir.FromFS(fsys)) }

// Restore compiles a Definition's Source again, without any file. It applies
// none of the rules of validation, so a later release with stricter rules still
// restores what an earlier one stored.
func Restore(source []byte) (*Definition, error) { return compile.Restore(source) }
