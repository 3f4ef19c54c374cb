package spec

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/sagarun/sagarun/internal/model"
	"github.com/sagarun/sagarun/internal/settingsfile"
	"github.com/sagarun/sagarun/internal/yamldoc"
	"github.com/sagarun/sagarun/spec/internal/load"
	"github.com/sagarun/sagarun/spec/internal/specdir"
)

// Report is what Inspect found.
type Report struct {
	Findings []Finding
	// Files counts those that were checked, and Sagas the sagas and
	// choreographies among them, with or without errors.
	Files, Sagas int
	// Suites are the tests files among them that have no errors.
	Suites []*model.Suite
}

// Inspect checks files and directories, or all of specDir if none is named. A
// path inside specDir is checked as part of it; another directory is taken for
// a spec directory, and another file for part of its own directory. The
// findings are those of the named files and of what they import or call. It is
// an error if a path does not exist or holds no spec file.
func Inspect(specDir string, paths ...string) (Report, error) {
	in := &inspection{}
	home, err := specdir.Open(specDir)
	if len(paths) == 0 {
		if err != nil {
			return Report{}, err
		}
		paths = []string{specDir}
	}
	for _, path := range paths {
		if err := in.add(home, path); err != nil {
			return Report{}, err
		}
	}
	for _, g := range in.groups {
		if err := in.run(g); err != nil {
			return Report{}, err
		}
	}
	in.Findings = yamldoc.Tidy(in.Findings)
	return in.Report, nil
}

type inspection struct {
	Report
	groups []*group
}

// group is what was asked for in one spec directory.
type group struct {
	dir         *specdir.Dir
	files, dirs []string
	whole       bool // the directory is known to be a spec directory
}

func (in *inspection) add(home *specdir.Dir, path string) error {
	info, err := os.Stat(path)
	if errors.Is(err, fs.ErrNotExist) {
		return fmt.Errorf("%w; name a spec file, or a directory of them", err)
	}
	if err != nil {
		return err
	}
	if !info.IsDir() && load.IsSettings(filepath.Base(path)) {
		_, findings, err := settingsfile.Read(path)
		in.Files, in.Findings = in.Files+1, append(in.Findings, findings...)
		return err
	}
	dir, name, err := home, "", specdir.ErrOutside
	if home != nil {
		name, err = home.Name(path)
	}
	inside := err == nil
	if !inside {
		root := path
		if name = "."; !info.IsDir() {
			root, name = filepath.Dir(path), filepath.Base(path)
		}
		if dir, err = specdir.Open(root); err != nil {
			return err
		}
	}
	i := slices.IndexFunc(in.groups, func(g *group) bool { return g.dir.Same(dir) })
	if i < 0 {
		i, in.groups = len(in.groups), append(in.groups, &group{dir: dir})
	}
	g := in.groups[i]
	g.whole = g.whole || inside || info.IsDir()
	if info.IsDir() {
		g.dirs = append(g.dirs, name)
	} else {
		g.files = append(g.files, name)
	}
	return nil
}

func (in *inspection) run(g *group) error {
	loader := load.New(g.dir)
	var all []*load.File
	var skipped []Finding
	if g.whole {
		var err error
		if all, skipped, err = loader.All(); err != nil {
			return err
		}
	}
	files := loader.Only(g.files)
	for _, dir := range g.dirs {
		found := false
		for _, f := range all {
			if dir == "." || strings.HasPrefix(f.Path, dir+"/") {
				found, files = true, append(files, f)
			}
		}
		if !found {
			return fmt.Errorf("the directory %q holds no spec file: their names end in .yaml or .yml", g.dir.Show(dir))
		}
		for _, f := range skipped {
			if dir == "." || strings.HasPrefix(f.File, g.dir.Show(dir)+string(filepath.Separator)) {
				in.Findings = append(in.Findings, f)
			}
		}
	}
	slices.SortFunc(files, func(a, b *load.File) int { return strings.Compare(a.Path, b.Path) })
	for _, f := range slices.Compact(slices.Clone(files)) {
		in.Files++
		if f.Defines != "" {
			in.Sagas++
		}
		if f.Suite != nil {
			in.Suites = append(in.Suites, f.Suite)
		}
	}
	in.Findings = append(in.Findings, loader.Findings(files...)...)
	return nil
}
