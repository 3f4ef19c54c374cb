package specdir

import (
	"errors"
	"fmt"
	"io/fs"
	"path"
	"strings"
)

// Listing is what a directory holds, at any depth.
type Listing struct {
	Files []string // the YAML files
	Dirs  []string
	// Skipped holds the subdirectories that could not be entered, and why.
	Skipped map[string]error
}

// List walks the directory. It follows links to directories that stay inside,
// and enters each directory once.
func (d *Dir) List() (*Listing, error) {
	l := &Listing{Skipped: map[string]error{}}
	if err := d.walk(".", l, map[string]bool{}); err != nil {
		return nil, fmt.Errorf("cannot read the spec directory %q: %w", d.Show("."), err)
	}
	return l, nil
}

func (d *Dir) walk(dir string, l *Listing, entered map[string]bool) error {
	target, err := d.Resolve(dir)
	if err != nil || entered[target] {
		return err
	}
	entered[target] = true
	entries, err := fs.ReadDir(d.fsys, dir)
	if err != nil {
		return err
	}
	l.Dirs = append(l.Dirs, dir)
	for _, entry := range entries {
		name := path.Join(dir, entry.Name())
		switch {
		case Ignored(entry.Name()):
		case d.isDir(name, entry):
			if err := d.walk(name, l, entered); err != nil && !errors.Is(err, fs.ErrNotExist) {
				l.Skipped[name] = err
			}
		case IsYAML(name):
			l.Files = append(l.Files, name)
		}
	}
	return nil
}

func (d *Dir) isDir(name string, entry fs.DirEntry) bool {
	if entry.Type()&fs.ModeSymlink == 0 {
		return entry.IsDir()
	}
	info, err := fs.Stat(d.fsys, name)
	return err == nil && info.IsDir()
}

// Ignored reports whether a base name is hidden, or left by an editor or tool.
// Backups such as a.yaml~ and a.yaml.swp already fail IsYAML.
func Ignored(base string) bool {
	return strings.IndexAny(base, ".#~") == 0 || base == "__MACOSX" || base == "node_modules" || base == "lost+found"
}

// IsYAML reports whether a name has the extension of a spec file.
func IsYAML(name string) bool {
	ext := strings.ToLower(path.Ext(name))
	return ext == ".yaml" || ext == ".yml"
}

// Entries returns the visible names in one directory, or none if it cannot be read.
func (d *Dir) Entries(dir string) []string {
	entries, _ := fs.ReadDir(d.fsys, dir)
	var names []string
	for _, entry := range entries {
		if !Ignored(entry.Name()) {
			names = append(names, entry.Name())
		}
	}
	return names
}
