package testenv

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync"
	"testing"
)

// Chromium returns the path of a browser: SAGARUN_TEST_CHROMIUM, or one that
// is installed.
func Chromium(t testing.TB) string {
	t.Helper()
	path, err := findChromium()
	need(t, "Chromium", err)
	return path
}

func findChromium() (string, error) {
	if path := os.Getenv("SAGARUN_TEST_CHROMIUM"); path != "" {
		return path, nil
	}
	// Chrome comes first because Ubuntu lets only it have its sandbox.
	return find("google-chrome", "google-chrome-stable", "chromium", "chromium-browser",
		"/Applications/Google Chrome.app/Contents/MacOS/Google Chrome")
}

// Python returns the path of an interpreter that can import pika.
func Python(t testing.TB) string {
	t.Helper()
	path, err := findPython()
	need(t, "Python with pika", err)
	return path
}

var findPython = sync.OnceValues(func() (string, error) {
	for _, python := range []string{"python3", "/usr/bin/python3"} {
		if exec.Command(python, "-c", "import pika").Run() == nil {
			return exec.LookPath(python)
		}
	}
	return "", fmt.Errorf("pika is %w", errNotInstalled)
})

// Root returns the directory that holds go.mod.
func Root(t testing.TB) string {
	t.Helper()
	root, err := moduleRoot()
	must(t, err)
	return root
}

// startDir is read before any test can change it.
var startDir, _ = os.Getwd()

var moduleRoot = sync.OnceValues(func() (string, error) {
	for dir := startDir; dir != filepath.Dir(dir); dir = filepath.Dir(dir) {
		if _, err := os.Stat(filepath.Join(dir, "go.mod")); err == nil {
			return dir, nil
		}
	}
	return "", fmt.Errorf("no go.mod above %s", startDir)
})

var builds sync.Map // package -> func() (string, error)

// Binary builds a main package, once per test process, and returns its path.
// pkg is an import path, or a directory relative to Root such as "cmd/sagarun".
func Binary(t testing.TB, pkg string) string {
	t.Helper()
	root := Root(t)
	pkg = filepath.Clean(strings.TrimPrefix(pkg, "github.com/sagarun/sagarun/"))
	once, _ := builds.LoadOrStore(pkg, sync.OnceValues(func() (string, error) { return build(root, pkg) }))
	path, err := once.(func() (string, error))()
	must(t, err)
	return path
}

func build(root, pkg string) (string, error) {
	dir, err := tempDir("bin")
	if err != nil {
		return "", err
	}
	path := filepath.Join(dir, filepath.Base(pkg))
	// Leaving out debug information halves the time spent linking.
	cmd := exec.Command("go", "build", "-buildvcs=false", "-ldflags=-w", "-o", path, "./"+pkg)
	cmd.Dir = root
	if out, err := cmd.CombinedOutput(); err != nil {
		return "", fmt.Errorf("building %s: %w\n%s", pkg, err, out)
	}
	return path, nil
}
