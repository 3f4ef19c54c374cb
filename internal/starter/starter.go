// Package starter writes a new project that works as it stands.
package starter

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"

	"github.com/sagarun/sagarun/internal/settings"
	"github.com/sagarun/sagarun/sagas"
	"github.com/sagarun/sagarun/schema"
)

type file struct {
	path, text string
	// optional is set for a file of which the user may have their own.
	optional bool
}

const settingsText = `# Stand-ins answer in place of real services, so ` + "`sagarun start create-order`" + ` needs nothing installed.
# For real ones: broker: amqp://guest:guest@localhost:5672/
broker: sandbox
`

// withSchema has editors that use the YAML language server check and complete a file.
func withSchema(path, name, text string) file {
	up := strings.Repeat("../", strings.Count(path, "/"))
	return file{path: path, text: "# yaml-language-server: $schema=" + up + schemaPath(name) + "\n" + text}
}

func schemaPath(name string) string { return "schema/" + name + ".schema.json" }

func files() ([]file, error) {
	all := []file{withSchema(settings.File, "settings", settingsText)}
	for _, name := range []string{"create-order.yaml", "tests/create-order.yaml"} {
		text, err := sagas.Files.ReadFile(name)
		if err != nil {
			return nil, err
		}
		all = append(all, withSchema("sagas/"+name, "spec", string(text)))
	}
	for _, name := range schema.Names() {
		text, _ := schema.Get(name) // Names lists those that it has
		all = append(all, file{path: schemaPath(name), text: string(text)})
	}
	return append(all, file{path: ".gitignore", text: "sagarun*.db*\n", optional: true}), nil
}

// Write returns the paths that it wrote. It changes no file that exists: if one
// is in the way, it writes nothing.
func Write(dir string) ([]string, error) {
	if specs := enclosingSpecs(dir); specs != "" {
		return nil, fmt.Errorf("that is inside %s, the spec directory of a project, whose sagas would clash with the new ones; "+
			"run sagarun where that project's %s is", specs, settings.File)
	}
	all, err := files()
	if err != nil {
		return nil, err
	}
	var missing []file
	for _, f := range all {
		f.path = filepath.Join(dir, f.path)
		switch text, err := os.ReadFile(f.path); {
		case errors.Is(err, fs.ErrNotExist):
			missing = append(missing, f)
		case f.optional:
		case err != nil:
			return nil, fmt.Errorf("cannot write a project there: %w", err)
		case string(text) != f.text:
			return nil, fmt.Errorf("%s exists, and init changes no file; name a new directory, as in: sagarun init example", f.path)
		}
	}
	written := []string{}
	for _, f := range missing {
		if err := create(f); err != nil {
			return written, fmt.Errorf("cannot write a project there: %w", err)
		}
		written = append(written, f.path)
	}
	return written, nil
}

// enclosingSpecs returns the spec directory that dir is in, if it is in one.
func enclosingSpecs(dir string) string {
	above := settings.Above(dir)
	if above == "" {
		return ""
	}
	s, err := settings.Load(map[string]string{"config": filepath.Join(above, settings.File)})
	if err != nil {
		return ""
	}
	dir, _ = filepath.Abs(dir) // Above has done this too
	if within, err := filepath.Rel(s.Specs, dir); err != nil || !filepath.IsLocal(within) {
		return ""
	}
	return s.Specs
}

func create(f file) error {
	if err := os.MkdirAll(filepath.Dir(f.path), 0o755); err != nil {
		return err
	}
	out, err := os.OpenFile(f.path, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o644)
	if err != nil {
		return err
	}
	_, err = out.WriteString(f.text)
	return errors.Join(err, out.Close())
}
