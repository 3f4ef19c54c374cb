package e2e

import (
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	goruntime "runtime"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/sagarun/sagarun/internal/testenv"
)

func (p *project) tool(dir, name string, args ...string) string {
	p.Helper()
	cmd := exec.Command(name, args...)
	cmd.Dir, cmd.Env = p.path(dir), slices.Concat(p.env, []string{"GOBIN=" + p.path("bin")})
	out, err := cmd.CombinedOutput()
	if err != nil {
		p.Fatalf("%s %s: %v\n%s", name, strings.Join(args, " "), err, out)
	}
	return string(out)
}

// firstSteps does what a new user does with a binary that has no checkout near it.
func (p *project) firstSteps(binary string) {
	p.Helper()
	must(p, os.Mkdir(p.path("empty"), 0o755))
	for _, step := range [][2]string{
		{"init", "sagas"}, {"validate --strict", "no findings"}, {"test", "passed"}, {"explore", "create-order"}, {"start create-order", "completed"},
	} {
		contains(p, p.tool("empty", binary, strings.Fields(step[0])...), step[1])
	}
}

func TestNewProjectWorks(t *testing.T) {
	p := newProject(t)
	p.firstSteps(testenv.Binary(t, "cmd/sagarun"))
	p.run(0, "init", "empty")
	p.edit("empty/sagas/create-order.yaml", "30s", "31s")
	must(t, os.Remove(p.path("empty/sagarun.yaml")))
	p.refuses(2, []string{"init", "empty"}, "create-order.yaml exists")
	if _, err := os.Stat(p.path("empty/sagarun.yaml")); err == nil {
		t.Error("a refused init wrote a file")
	}
}

func TestInstallFromAClone(t *testing.T) {
	p := newProject(t)
	if _, err := os.Stat(filepath.Join(testenv.Root(t), ".git")); err != nil {
		testenv.Missing(t, "a git checkout", err)
	}
	p.tool(".", "git", "clone", "--quiet", "--depth=1", "file://"+testenv.Root(t), "clone")
	p.tool("clone", "go", "install", "./cmd/sagarun")
	must(t, os.RemoveAll(p.path("clone")))
	p.firstSteps(p.path("bin/sagarun"))
}

func TestInstallFromAnArchive(t *testing.T) {
	if os.Getenv("SAGARUN_TEST_LONG") == "" {
		t.Skip("a release compiles everything afresh; set SAGARUN_TEST_LONG=1")
	}
	p := newProject(t)
	target := goruntime.GOOS + "/" + goruntime.GOARCH
	p.tool(".", "git", "clone", "--quiet", "--depth=1", "file://"+testenv.Root(t), "clone")
	p.tool("clone", "scripts/release", "0.0.1", target)
	name := "sagarun_0.0.1_" + strings.ReplaceAll(target, "/", "_")
	p.tool(".", "tar", "-xzf", "clone/dist/"+name+".tar.gz")
	must(t, os.RemoveAll(p.path("clone")))
	contains(t, p.tool(".", p.path(name+"/sagarun"), "version"), "0.0.1")
	p.firstSteps(p.path(name + "/sagarun"))
}

// The documented examples are built here as another module's programs, which
// can reach nothing under internal.
func TestAnotherModuleCanUseThePackages(t *testing.T) {
	p := newProject(t)
	mod := strings.Replace(shipped(t, "go.mod"), "module github.com/sagarun/sagarun", "module example.com/shop", 1)
	p.write("go.mod", mod+"\nrequire github.com/sagarun/sagarun v0.0.0\nreplace github.com/sagarun/sagarun => "+strconv.Quote(testenv.Root(t))+"\n")
	p.write("go.sum", shipped(t, "go.sum"))
	for dir, example := range map[string]string{"engine": "runtime/example_test.go", "seats": "participant/example_minimal_test.go"} {
		text := regexp.MustCompile(`package \w+_test`).ReplaceAllString(shipped(t, example), "package main")
		p.write(dir+"/main.go", strings.Replace(text, "func Example()", "func main()", 1))
	}
	p.tool(".", "go", "install", "./...")
	equal(t, "the embedded engine's output", p.tool(".", p.path("bin/engine")), "order-42 completed\n")

	linked := p.tool(".", "go", "list", "-deps", "./seats")
	contains(t, linked, "sagarun/participant")
	if heavy := regexp.MustCompile(`sagarun/runtime|cel-go|cobra`).FindString(linked); heavy != "" {
		t.Errorf("a participant carries %s", heavy)
	}
}

func TestEveryHelpHasExamples(t *testing.T) {
	p := newProject(t)
	listed := regexp.MustCompile(`(?m)^  ([a-z]+)  +[A-Z]`)
	seen := 0
	for todo := [][]string{nil}; len(todo) > 0; todo, seen = todo[1:], seen+1 {
		help := p.run(0, append(slices.Clone(todo[0]), "--help")...).out.String()
		contains(t, help, "Examples:\n")
		for _, command := range listed.FindAllStringSubmatch(help, -1) {
			if command[1] != "help" {
				todo = append(todo, append(slices.Clone(todo[0]), command[1]))
			}
		}
	}
	if seen < 25 {
		t.Errorf("only %d commands were found", seen)
	}
}
