package spec_test

import (
	"context"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/sagarun/sagarun/spec"
)

func described(name, description string) string {
	return fmt.Sprintf("version: 1\nsaga: %s\ndescription: %s\nsteps: [{name: nap, sleep: 1s}]\n", name, description)
}

// watch returns a function that waits until the directory's sagas and the rules
// of its findings are as given. The saga "a" must never be away meanwhile.
func watch(t *testing.T, dir string) func(want string) {
	first, err := spec.Load(dir)
	must(t, err)
	ctx, stop := context.WithCancel(t.Context())
	states, done := make(chan string, 1000), make(chan struct{})
	go func() {
		defer close(done)
		spec.Watch(ctx, dir, first, func(next *spec.Catalog, findings []spec.Finding) {
			var parts []string
			for _, name := range next.Names() {
				def, _ := next.Definition(name)
				parts = append(parts, name+"="+def.Description)
			}
			for _, f := range findings {
				parts = append(parts, f.Rule)
			}
			states <- strings.Join(parts, " ")
		})
	}()
	t.Cleanup(func() { stop(); <-done })
	return func(want string) {
		t.Helper()
		for got := ""; got != want; {
			select {
			case got = <-states:
				if !strings.HasPrefix(got, "a=") {
					t.Fatalf("the saga went away: %q", got)
				}
			case <-time.After(time.Minute):
				t.Fatalf("got %q, want %q", got, want)
			}
		}
	}
}

func TestWatchFollowsEditors(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	file := filepath.Join(dir, "a.yaml")
	write(t, file, described("a", "first"))
	await := watch(t, dir)

	for _, text := range []string{"renamed", "again"} {
		write(t, file+".tmp", described("a", text))
		must(t, os.Rename(file+".tmp", file))
		await("a=" + text)
	}
	write(t, file, described("a", "[broken"))
	await("a=again yaml-syntax")
	write(t, file, "")
	await("a=again empty-file")
	write(t, filepath.Join(dir, "new", "b.yaml"), described("b", "new"))
	await("a=again b=new empty-file")
	write(t, file, described("a", "mended"))
	await("a=mended b=new")
	must(t, os.RemoveAll(filepath.Join(dir, "new")))
	await("a=mended")
}

func swap(t *testing.T, link, target string) {
	must(t, os.Symlink(target, link+".new"))
	must(t, os.Rename(link+".new", link))
}

func TestWatchFollowsASwappedLinkToTheDirectory(t *testing.T) {
	t.Parallel()
	root := t.TempDir()
	link := filepath.Join(root, "current")
	write(t, filepath.Join(root, "v1", "a.yaml"), described("a", "one"))
	write(t, filepath.Join(root, "v2", "a.yaml"), described("a", "two"))
	swap(t, link, "v1")
	await := watch(t, link)

	swap(t, link, "v2")
	await("a=two")
	must(t, os.Remove(link))
	await("a=two unreadable")
	swap(t, link, "v1")
	await("a=one")
}

// Kubernetes mounts a ConfigMap as links into a hidden directory, which it swaps.
func TestWatchFollowsAConfigMap(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	write(t, filepath.Join(dir, "..v1", "a.yaml"), described("a", "one"))
	swap(t, filepath.Join(dir, "..data"), "..v1")
	swap(t, filepath.Join(dir, "a.yaml"), "..data/a.yaml")
	await := watch(t, dir)

	write(t, filepath.Join(dir, "..v2", "a.yaml"), described("a", "two"))
	swap(t, filepath.Join(dir, "..data"), "..v2")
	await("a=two")
}
