package spec

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/sagarun/sagarun/internal/model"
	"github.com/sagarun/sagarun/internal/suggest"
	"github.com/sagarun/sagarun/internal/yamldoc"
	"github.com/sagarun/sagarun/spec/internal/load"
	"github.com/sagarun/sagarun/spec/internal/specdir"
)

// Catalog is the content of a spec directory at one moment. It never changes.
type Catalog struct {
	dir      string
	sound    map[string]entry
	invalid  map[string][]Finding
	findings []Finding
	suites   []*model.Suite

	// For Watch: the files with errors, and what the load saw.
	broken map[string]bool
	stamps map[string]string
	digest string
}

type entry struct {
	def  *Definition
	path string
}

func newCatalog(d *specdir.Dir) (*Catalog, error) {
	loader := load.New(d)
	files, skipped, err := loader.All()
	if err != nil {
		return nil, err
	}
	c := &Catalog{
		dir: d.Show("."), sound: map[string]entry{}, invalid: map[string][]Finding{}, broken: map[string]bool{},
		findings: yamldoc.Tidy(append(loader.Findings(files...), skipped...)),
		stamps:   loader.Stamps,
	}
	c.digest = fmt.Sprint(loader.Digest(), c.findings)
	for _, f := range files {
		c.broken[f.Path] = f.Broken
		switch {
		case f.Def != nil:
			c.sound[f.Defines] = entry{f.Def, f.Path}
		case f.Suite != nil:
			c.suites = append(c.suites, f.Suite)
		case f.Defines != "":
			c.invalid[f.Defines] = yamldoc.Tidy(append(c.invalid[f.Defines], loader.Findings(f)...))
		}
	}
	return c, nil
}

// Dir returns the directory that the catalog was loaded from, as it was given.
func (c *Catalog) Dir() string { return c.dir }

// Findings returns those of every file, in order of place.
func (c *Catalog) Findings() []Finding { return slices.Clone(c.findings) }

// Names lists, in order, the sagas and choreographies that have no errors.
func (c *Catalog) Names() []string { return slices.Sorted(maps.Keys(c.sound)) }

// Definitions returns those that Names lists, in the same order.
func (c *Catalog) Definitions() []*Definition {
	all := make([]*Definition, 0, len(c.sound))
	for _, name := range c.Names() {
		all = append(all, c.sound[name].def)
	}
	return all
}

// Suites returns the tests files that have no errors, and whose sagas have none.
// It is for sagarun's own commands, and may change.
func (c *Catalog) Suites() []*model.Suite { return slices.Clone(c.suites) }

// Definition returns a saga or a choreography. The error is an *InvalidError
// if it has errors, and wraps ErrUnknown if there is none of that name.
func (c *Catalog) Definition(name string) (*Definition, error) {
	if e, ok := c.sound[name]; ok {
		return e.def, nil
	}
	if findings, ok := c.invalid[name]; ok {
		return nil, &InvalidError{Name: name, Findings: slices.Clone(findings)}
	}
	return nil, fmt.Errorf("%w %.200q%s", ErrUnknown, name, c.hint(name))
}

func (c *Catalog) hint(name string) string {
	const shown = 10
	known := slices.AppendSeq(c.Names(), maps.Keys(c.invalid))
	slices.Sort(known)
	known = slices.Compact(known)
	if meant, ok := suggest.Nearest(name, known); ok {
		return fmt.Sprintf("; did you mean %q?", meant)
	}
	hint := fmt.Sprintf(": the spec directory %q has none", c.dir)
	if len(known) > shown {
		known = append(known[:shown], fmt.Sprintf("and %d more", len(known)-shown))
	}
	if len(known) > 0 {
		hint = "; the sagas are " + strings.Join(known, ", ")
	}
	if slices.Contains(slices.Collect(maps.Values(c.broken)), true) {
		hint += "; some files have errors, which `sagarun validate` shows"
	}
	return hint
}
