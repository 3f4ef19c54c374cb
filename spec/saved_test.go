package spec_test

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"golang.org/x/text/encoding/unicode"

	"github.com/sagarun/sagarun/spec"
)

// project has one file of each kind that a spec directory holds.
var project = map[string]string{
	"order.yaml": `version: 1
saga: 주문
description: |
  Café
  au lait
import: [shared/services.yaml]
input: {$ref: shared/input.json}
steps:
  - name: réserver
    send: shop.Reserve
    with: {total: 100.00, note: 메모}
    compensate: {send: shop.Release, with: {total: 100.00, note: 메모}}
  - name: child
    call: child
`,
	"child.yml":            "version: 1\nsaga: child\nsteps:\n  - {name: nap, sleep: 1s}\n",
	"shared/services.yaml": "version: 1\nparticipants:\n  shop: {channel: 가게}\n",
	"shared/input.json":    "{\n  \"type\": \"object\",\n  \"examples\": [{\"name\": \"é\"}]\n}\n",
	"flow.yaml":            "version: 1\nchoreography: flow\ncorrelate: ${event.id}\nstarts_with: 접수\nreactions:\n  - {service: a, after: [접수], emits: [Done]}\ncompleted_on: [Done]\n",
	"tests.yaml":           "version: 1\ntests_for: 주문\ntests:\n  - name: é\n    script:\n      - {expect: shop.Reserve, with: {note: 메모}, reply: failure}\n",
}

func save(t *testing.T, dir string, change func(name, text string) string) {
	t.Helper()
	for name, text := range project {
		write(t, filepath.Join(dir, name), change(name, text))
	}
}

func unchanged(_, text string) string { return text }

// meaning sums up what a directory defines.
func meaning(t *testing.T, dir string) string {
	t.Helper()
	c, err := spec.Load(dir)
	must(t, err)
	all := render(c.Findings())
	for _, name := range c.Names() {
		def, err := c.Definition(name)
		must(t, err)
		all += name + "@" + def.Revision + " "
	}
	for _, suite := range c.Suites() {
		all += fmt.Sprint(suite.Saga, suite.Tests[0].Name, suite.Tests[0].Script[0].With.Value)
	}
	return all
}

func cleanMeaning(t *testing.T) string {
	dir := t.TempDir()
	save(t, dir, unchanged)
	got := meaning(t, dir)
	if strings.Count(got, "@") != 3 || !strings.HasSuffix(got, "map[note:메모]") || strings.Contains(got, "\n") {
		t.Fatalf("the clean project gives %s", got)
	}
	return got
}

func TestEveryWayOfSavingMeansTheSame(t *testing.T) {
	want := cleanMeaning(t)
	wide := func(order unicode.Endianness, mark unicode.BOMPolicy) func(string) string {
		return func(text string) string {
			out, err := unicode.UTF16(order, mark).NewEncoder().String(strings.ReplaceAll(text, "\n", "\r\n"))
			must(t, err)
			return out
		}
	}
	for name, change := range map[string]func(string) string{
		"byte-order mark":   func(s string) string { return "\uFEFF" + s },
		"UTF-16LE":          wide(unicode.LittleEndian, unicode.UseBOM),
		"UTF-16BE, no mark": wide(unicode.BigEndian, unicode.IgnoreBOM),
		"CRLF":              strings.NewReplacer("\n", "\r\n").Replace,
		"no last line end":  strings.TrimSpace,
		"blank lines": func(s string) string {
			return "\n \n" + strings.ReplaceAll(s, "\nsteps", "\n\n\nsteps") + "\n\t\n  \t\n\t# end\n"
		},
		"document markers": func(s string) string { return "%YAML 1.2\n# a comment\n---\n" + s + "...\n---\n" },
		"anchors": strings.NewReplacer("    with: {", "    with: &body {", "with: {total: 100.00, note: 메모}}", "with: *body}",
			"  shop: {channel: 가게}", "  shop: {x-base: &base {channel: 가게}, <<: *base}").Replace,
		"key order": strings.NewReplacer("version: 1\nsaga: child\n", "saga: 'child'\nx-mine: 1\nversion: 1\n").Replace,
	} {
		dir := t.TempDir()
		save(t, dir, func(_, text string) string { return change(text) })
		if got := meaning(t, dir); got != want {
			t.Errorf("%s gives\n%s\nwant %s", name, got, want)
		}
	}
}

func TestOddPathsAndDroppingsChangeNothing(t *testing.T) {
	dir := filepath.Join(t.TempDir(), "내 sagas #1? 100%")
	save(t, dir, func(_, text string) string {
		return strings.NewReplacer("shared/services.yaml", `'a #b?\services.yaml'`, "shared/input.json", `'a %23b?/input.json'`).Replace(text)
	})
	must(t, os.Rename(filepath.Join(dir, "shared"), filepath.Join(dir, "a #b?")))
	for _, name := range []string{
		".order.yaml.swp", "order.yaml~", "#order.yaml#", "order.yaml.bak", "order.yaml.orig", "._order.yaml", "~$order.yaml",
		".hidden.yaml", ".git/config.yaml", "__MACOSX/order.yaml", "4913", "README.md",
	} {
		write(t, filepath.Join(dir, name), "\x00{ not YAML")
	}
	must(t, os.Symlink("me@host.123", filepath.Join(dir, ".#order.yaml")))
	must(t, os.Symlink(".", filepath.Join(dir, "again")))
	if got, want := meaning(t, dir), cleanMeaning(t); got != want {
		t.Errorf("got\n%s\nwant %s", got, want)
	}
}

func TestAmbiguousFilesAreRefusedWithTheCause(t *testing.T) {
	for _, file := range []string{"order.yaml", "shared/services.yaml", "flow.yaml", "tests.yaml"} {
		for want, change := range map[string]func(string) string{
			"legacy code page":       func(s string) string { return s + "# caf\xe9\n" },
			"indented with a tab":    strings.NewReplacer("\n  - ", "\n\t- ", "\n  shop", "\n\tshop").Replace,
			"is repeated":            func(s string) string { return s + "version: 1\n" },
			"case-sensitive":         strings.NewReplacer("version:", "Version:").Replace,
			"several YAML documents": func(s string) string { return s + "---\n" + s },
		} {
			dir := t.TempDir()
			save(t, dir, unchanged)
			write(t, filepath.Join(dir, file), change(project[file]))
			c, err := spec.Load(dir)
			must(t, err)
			if f := c.Findings(); len(f) != 1 || !strings.Contains(render(f), want) || len(c.Names())+len(c.Suites()) == 4 {
				t.Errorf("%s should be refused with %q:\n%s", file, want, render(f))
			}
		}
	}
}

func TestNothingOutsideTheDirectoryIsReached(t *testing.T) {
	outer := t.TempDir()
	dir, secret := filepath.Join(outer, "sagas"), filepath.Join(outer, "sagas-private", "secret.yaml")
	write(t, secret, "version: 1\nparticipants: {}\nx-password: hunter2\n")
	must(t, os.Mkdir(dir, 0o750))
	must(t, os.Symlink(secret, filepath.Join(dir, "absolute.link")))
	must(t, os.Symlink("../sagas-private/secret.yaml", filepath.Join(dir, "relative.link")))
	must(t, os.Symlink("../sagas-private", filepath.Join(dir, ".folder")))
	for _, target := range []string{
		secret, "file://" + secret, "../sagas-private/secret.yaml", `..\sagas-private\secret.yaml`, "x/../../sagas-private/secret.yaml",
		"%2e%2e/sagas-private/secret.yaml", "absolute.link", "relative.link", ".folder/secret.yaml",
	} {
		for _, use := range []string{
			"import: ['%s']", "input: {$ref: '%s'}", "input: {$schema: '%s'}", "input: {$dynamicRef: '%s'}",
			"input: {items: {$id: 'file:///', $ref: '%s'}}",
		} {
			line := fmt.Sprintf(use, target)
			write(t, filepath.Join(dir, "s.yaml"), "version: 1\nsaga: s\nsteps: [{name: nap, sleep: 1s}]\n"+line)
			c, err := spec.Load(dir)
			must(t, err)
			if said := render(c.Findings()); slices.Contains(c.Names(), "s") || strings.Contains(said, "hunter2") {
				t.Errorf("%s is let through:\n%s", line, said)
			}
		}
	}
}
