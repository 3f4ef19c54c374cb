package script

import (
	"errors"
	"io/fs"
	"os"
	"slices"
	"strings"

	"github.com/sagarun/sagarun/internal/model"
	"github.com/sagarun/sagarun/internal/source"
	"github.com/sagarun/sagarun/spec"
)

// Select finds the tests files that some arguments name, or all in the spec
// directory, and the errors that keep others of them from running. An argument
// is a tests file, a directory, or a saga's name or file.
func Select(specDir string, args []string) ([]*model.Suite, []source.Finding, error) {
	var paths []string
	for _, arg := range args {
		more, err := pathsOf(specDir, arg)
		if err != nil {
			return nil, nil, err
		}
		paths = append(paths, more...)
	}
	report, err := spec.Inspect(specDir, paths...)
	errs := slices.DeleteFunc(report.Findings, func(f source.Finding) bool { return f.Severity != source.Error })
	return report.Suites, errs, err
}

// pathsOf adds to a saga's file the files of its tests.
func pathsOf(specDir, arg string) ([]string, error) {
	info, err := os.Stat(arg)
	isName := errors.Is(err, fs.ErrNotExist) && !strings.ContainsAny(arg, `/\`) && !strings.HasSuffix(arg, ".yaml") && !strings.HasSuffix(arg, ".yml")
	catalog, loadErr := spec.Load(specDir)
	if loadErr != nil || (err != nil && !isName) {
		return []string{arg}, nil // Inspect says what is wrong
	}
	if isName {
		def, err := catalog.Definition(arg)
		if err != nil {
			return nil, err
		}
		arg = def.Pos.File
		info, _ = os.Stat(arg)
	}
	paths := []string{arg}
	isSaga := slices.ContainsFunc(catalog.Names(), func(name string) bool {
		def, _ := catalog.Definition(name)
		return isFile(info, def.Pos.File)
	})
	for _, suite := range catalog.Suites() {
		if isFile(info, suite.Definition.Pos.File) {
			paths = append(paths, suite.Pos.File)
		}
	}
	// A tests file with errors is in no suite, and may be this saga's.
	for _, f := range catalog.Findings() {
		if isSaga && f.Severity == source.Error {
			paths = append(paths, f.File)
		}
	}
	return paths, nil
}

func isFile(info fs.FileInfo, path string) bool {
	other, err := os.Stat(path)
	return err == nil && os.SameFile(info, other)
}
