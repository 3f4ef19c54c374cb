package stack

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"strings"

	"github.com/sagarun/sagarun/examples/ftgo/internal/host"
)

// Checkout returns the root of the sagarun checkout that we are in.
func Checkout(ctx context.Context) (string, error) {
	out, err := exec.CommandContext(ctx, "go", "list", "-m", "-f", "{{.Dir}}", "github.com/sagarun/sagarun").Output()
	if err != nil {
		return "", fmt.Errorf("cannot find the saga files: run this inside sagarun's checkout, with Go installed (go list: %w)", err)
	}
	return strings.TrimSpace(string(out)), nil
}

// WriteSpecs makes dir FTGO's spec directory: the sagas that ship with sagarun,
// each followed by the trigger that starts it, and the choreography. The prefix
// goes before the names of queues and exchanges. It overwrites nothing.
func WriteSpecs(checkout, dir, prefix string) error {
	renames := []string{host.Exchange, prefix + host.Exchange}
	for _, name := range Services {
		renames = append(renames, name+"Service", prefix+name+"Service")
	}
	rename := strings.NewReplacer(renames...)
	example := filepath.Join(checkout, "examples", "ftgo")
	for _, source := range []string{filepath.Join(checkout, "sagas"), filepath.Join(example, "sagas")} {
		files := os.DirFS(source)
		err := fs.WalkDir(files, ".", func(path string, entry fs.DirEntry, err error) error {
			name, isSpec := strings.CutSuffix(path, ".yaml")
			if err != nil || entry.IsDir() || !isSpec {
				return err
			}
			text, err := fs.ReadFile(files, path)
			if err != nil {
				return err
			}
			trigger, err := os.ReadFile(filepath.Join(example, "triggers", name+".txt"))
			if err != nil && !errors.Is(err, fs.ErrNotExist) {
				return err
			}
			return create(filepath.Join(dir, path), rename.Replace(string(text)+string(trigger)))
		})
		if err != nil {
			return err
		}
	}
	return nil
}

func create(path, text string) error {
	if err := os.MkdirAll(filepath.Dir(path), 0o750); err != nil {
		return err
	}
	file, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o640)
	if errors.Is(err, fs.ErrExist) {
		return fmt.Errorf("%s exists already: name a new directory", path)
	} else if err != nil {
		return err
	}
	_, err = file.WriteString(text)
	return errors.Join(err, file.Close())
}
