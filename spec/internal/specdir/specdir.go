// Package specdir lists and reads the files of a spec directory, and knows
// which names lead out of it.
package specdir

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path"
	"path/filepath"
	"strings"

	"github.com/sagarun/sagarun/internal/textfile"
	"github.com/sagarun/sagarun/internal/yamldoc"
)

// ErrOutside is the cause when a name leads out of the directory.
var ErrOutside = errors.New("it is outside the spec directory")

// Dir is a spec directory. Names in it are slash-separated and relative.
type Dir struct {
	fsys fs.FS
	// shown is the path as the user gave it, and root the same without
	// symbolic links. Both are empty for a Dir made by FromFS.
	shown, root string
}

// Open resolves the directory's own links once, so that one load reads one
// version even if a link is swapped meanwhile.
func Open(dir string) (*Dir, error) {
	root, err := filepath.Abs(dir)
	if err == nil {
		root, err = filepath.EvalSymlinks(root)
	}
	var info fs.FileInfo
	if err == nil {
		info, err = os.Stat(root)
	}
	switch {
	case errors.Is(err, fs.ErrNotExist):
		return nil, &missingError{dir}
	case err != nil:
		return nil, fmt.Errorf("cannot read the spec directory %q: %w", dir, err)
	case !info.IsDir():
		return nil, fmt.Errorf("the spec directory %q is a file: give --specs the directory that holds it", dir)
	}
	return &Dir{fsys: os.DirFS(root), shown: dir, root: root}, nil
}

type missingError struct{ dir string }

func (e *missingError) Error() string {
	return fmt.Sprintf("the spec directory %q does not exist: name yours with --specs, or make one with `sagarun init`", e.dir)
}

func (e *missingError) Unwrap() error { return fs.ErrNotExist }

// FromFS takes the root of fsys for a spec directory.
func FromFS(fsys fs.FS) *Dir { return &Dir{fsys: fsys} }

// Show gives the path by which the user knows a file.
func (d *Dir) Show(name string) string { return filepath.Join(d.shown, filepath.FromSlash(name)) }

// Read returns a file's decoded text.
func (d *Dir) Read(name string) ([]byte, error) {
	return textfile.ReadFS(d.fsys, name, yamldoc.MaxBytes)
}

// Stamp changes when a file does, as far as its metadata can tell.
func (d *Dir) Stamp(name string) string {
	info, err := fs.Stat(d.fsys, name)
	if err != nil {
		return err.Error()
	}
	target, _ := d.Resolve(name)
	return fmt.Sprint(d.root, "/", target, " ", info.Size(), info.ModTime().UnixNano(), info.Mode())
}

// Join interprets a path that is written in the file named from.
func Join(from, written string) (string, error) {
	written = strings.ReplaceAll(written, `\`, "/")
	name := path.Join(path.Dir(from), written)
	if path.IsAbs(written) || filepath.VolumeName(written) != "" || !fs.ValidPath(name) {
		return "", ErrOutside
	}
	return name, nil
}

// Resolve follows the symbolic links in a name.
func (d *Dir) Resolve(name string) (string, error) {
	if d.root == "" {
		return d.resolveInFS(name)
	}
	target, err := filepath.EvalSymlinks(filepath.Join(d.root, filepath.FromSlash(name)))
	if err != nil {
		return "", err
	}
	return d.relative(target)
}

func (d *Dir) relative(target string) (string, error) {
	rel, err := filepath.Rel(d.root, target)
	if err != nil || !filepath.IsLocal(rel) {
		return "", ErrOutside
	}
	return filepath.ToSlash(rel), nil
}

// Name gives the name of a path on disk that is inside the directory. A file
// counts as inside if it is listed there, wherever it links to.
func (d *Dir) Name(diskPath string) (string, error) {
	abs, err := filepath.Abs(diskPath)
	if err != nil {
		return "", err
	}
	if target, err := filepath.EvalSymlinks(abs); err == nil && target == d.root {
		return ".", nil
	}
	parent, err := filepath.EvalSymlinks(filepath.Dir(abs))
	if err != nil {
		return "", err
	}
	return d.relative(filepath.Join(parent, filepath.Base(abs)))
}

func (d *Dir) resolveInFS(name string) (string, error) {
	const maxLinks = 40
	done, rest := ".", strings.Split(name, "/")
	for links := 0; len(rest) > 0; {
		next := path.Join(done, rest[0])
		rest = rest[1:]
		if !fs.ValidPath(next) {
			return "", ErrOutside
		}
		info, err := fs.Lstat(d.fsys, next)
		if err != nil {
			return "", err
		}
		if info.Mode()&fs.ModeSymlink == 0 {
			done = next
			continue
		}
		target, err := fs.ReadLink(d.fsys, next)
		switch links++; {
		case err != nil:
			return "", err
		case links > maxLinks:
			return "", errors.New("too many symbolic links")
		case filepath.IsAbs(target):
			return "", ErrOutside
		}
		rest = append(strings.Split(filepath.ToSlash(target), "/"), rest...)
	}
	return done, nil
}

// Same reports whether two directories on disk are one.
func (d *Dir) Same(other *Dir) bool { return d.root == other.root }

// OnDisk gives the path of a name, below the directory's resolved location.
func (d *Dir) OnDisk(name string) string { return filepath.Join(d.root, filepath.FromSlash(name)) }
