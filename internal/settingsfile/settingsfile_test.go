package settingsfile_test

import (
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"golang.org/x/text/encoding/unicode"

	"github.com/sagarun/sagarun/internal/settingsfile"
	"github.com/sagarun/sagarun/internal/source"
)

func read(t *testing.T, text string) (map[string]string, []source.Finding) {
	t.Helper()
	path := filepath.Join(t.TempDir(), "my settings #2?.yaml")
	if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	settings, findings, err := settingsfile.Read(path)
	if err != nil {
		t.Fatal(err)
	}
	return settings, findings
}

func TestEveryWayOfSavingGivesTheSameSettings(t *testing.T) {
	const clean = "specs: 사가 é\nmax_size: 8MiB\nmax_backlog: 10\n"
	want := map[string]string{"specs": "사가 é", "max_size": "8MiB", "max_backlog": "10"}
	wide, err := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(clean)
	if err != nil {
		t.Fatal(err)
	}
	for _, text := range []string{
		clean, wide, "\uFEFF" + clean, "---\nversion: 1\n" + clean + "...\n", strings.ReplaceAll(clean, "\n", "\r\n\r\n"),
		"x-base: &base {specs: 사가 é, max_size: 1}\n<<: *base\nmax_size: 8MiB\nmax_backlog: 10",
	} {
		if got, findings := read(t, text); !maps.Equal(got, want) {
			t.Errorf("%q gives %v %v", text, got, findings)
		}
	}
	if got, findings := read(t, "# nothing yet\n"); got == nil || len(got)+len(findings) > 0 {
		t.Errorf("only comments: %v %v", got, findings)
	}
}

func TestMistakesAreNamedAndPasswordsAreNot(t *testing.T) {
	for text, want := range map[string]string{
		"Broker: amqp://me:hunter2@host/\n":                      `did you mean "broker"?`,
		"store: a\nstore: postgres://me:hunter2@host/db\n":       "is repeated",
		"token: hunter2\n":                                       "unknown key",
		"broker: amqp://me:hunter2@host/\n\tstore: a\n":          "tab",
		"broker: [amqp://me:hunter2@a/, amqp://me:hunter2@b/]\n": "must be text",
		"specs: a\n---\nspecs: b\n":                              "several YAML documents",
		"specs: caf\xe9\n":                                       "legacy code page",
		"retention: 30\n":                                        "not a duration",
		"max_size: lots\n":                                       "not a size",
		"max_size: 2GiB\n":                                       "under 2 GiB",
		"#" + strings.Repeat("x", 4<<20):                         "limit of 4 MiB",
	} {
		settings, findings := read(t, text)
		if all := fmt.Sprint(findings); settings != nil || !strings.Contains(all, want) || strings.Contains(all, "hunter2") {
			t.Errorf("%.60q gives %v %s; want %q", text, settings, all, want)
		}
	}
}

func TestMissingFile(t *testing.T) {
	if _, _, err := settingsfile.Read(filepath.Join(t.TempDir(), "none.yaml")); !errors.Is(err, fs.ErrNotExist) {
		t.Errorf("got %v", err)
	}
}
