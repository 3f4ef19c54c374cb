package e2e

import (
	"context"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/sagarun/sagarun/internal/testenv"
)

// block is a fenced block of a Markdown page.
type block struct{ kind, text string }

var (
	fence = regexp.MustCompile("(?ms)^( *)```([^\n]*)\n(.*?)^ *```$")
	// A block that starts with a file's name, as a comment, is that file.
	fileName = regexp.MustCompile(`^# (\S+\.(?:yaml|py))\b`)
)

func blocks(page string) (all []block) {
	for _, m := range fence.FindAllStringSubmatch(page, -1) {
		all = append(all, block{m[2], regexp.MustCompile("(?m)^"+m[1]).ReplaceAllString(m[3], "")})
	}
	return all
}

func pages(t *testing.T) (all []string) {
	for _, pattern := range []string{"README.md", "docs/*.md", "examples/*/README.md"} {
		found, err := fs.Glob(os.DirFS(testenv.Root(t)), pattern)
		must(t, err)
		all = append(all, found...)
	}
	return all
}

// follow does what a page says: it saves its files, and runs its console
// blocks, whose output must be as shown. There, ... stands for any text.
func (p *project) follow(page string) {
	p.Helper()
	p.env = append(p.env, "PATH="+filepath.Dir(testenv.Binary(p, "cmd/sagarun"))+string(os.PathListSeparator)+os.Getenv("PATH"))
	ran := 0
	for _, b := range blocks(page) {
		if name := fileName.FindStringSubmatch(b.text); name != nil {
			p.write(name[1], b.text)
		}
		if b.kind != "console" {
			continue
		}
		for _, exchange := range regexp.MustCompile(`(?m)^\$ `).Split(b.text, -1)[1:] {
			command, want, _ := strings.Cut(exchange, "\n")
			got := p.shell(strings.Replace(command, "go run ./cmd/sagarun", "sagarun", 1))
			pattern := strings.NewReplacer("\\.\\.\\.\n", "(?:.*\n)*", `\.\.\.`, ".*").Replace(regexp.QuoteMeta(anyID(want)))
			if ran++; !regexp.MustCompile("^" + pattern + "$").MatchString(anyID(got)) {
				p.Errorf("$ %s\n%sbut the page shows\n%s", command, got, want)
			}
		}
	}
	if ran == 0 {
		p.Error("the page has no commands")
	}
}

func anyID(text string) string {
	return regexp.MustCompile(`[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}`).ReplaceAllString(text, "ID")
}

func (p *project) shell(command string) string {
	if variable, ok := strings.CutPrefix(command, "export "); ok {
		p.env = append(p.env, variable)
		return ""
	}
	ctx, stop := context.WithTimeout(context.Background(), 3*testenv.Patience)
	p.Cleanup(stop)
	command, background := strings.CutSuffix(command, " &")
	cmd := exec.CommandContext(ctx, "sh", "-c", "exec "+command)
	cmd.Dir, cmd.Env = p.dir, p.env
	if !background {
		out, _ := cmd.CombinedOutput() // a compensated saga exits with 1
		return string(out)
	}
	must(p, cmd.Start())
	p.Cleanup(func() {
		stop()
		_ = cmd.Wait() // it was killed
	})
	return ""
}

func TestReadme(t *testing.T) { newSandbox(t).follow(shipped(t, "README.md")) }

func TestTutorial(t *testing.T) {
	s := newEmptyShop(t)
	must(t, os.RemoveAll(s.path("sagas")))
	s.env = slices.DeleteFunc(s.env, func(variable string) bool { return strings.HasPrefix(variable, "SAGARUN_") })
	s.write("participant.py", shipped(t, "examples/python/participant.py"))
	testenv.CleanupQueues(t, s.broker, s.prefix+"seatService", s.prefix+"paymentService")
	s.follow(strings.NewReplacer(
		"seatService", s.prefix+"seatService", "paymentService", s.prefix+"paymentService",
		"amqp://guest:guest@localhost:5672/", s.broker, "$ python3", "$ "+testenv.Python(t),
	).Replace(shipped(t, "docs/tutorial.md")))
}

func TestLinksLeadSomewhere(t *testing.T) {
	t.Parallel()
	for _, page := range pages(t) {
		prose := fence.ReplaceAllString(shipped(t, page), "")
		for _, link := range regexp.MustCompile(`\]\(([^):#]*)(?:#([^)]*))?\)`).FindAllStringSubmatch(prose, -1) {
			target := page
			if link[1] != "" {
				target = filepath.Join(filepath.Dir(page), link[1])
			}
			if _, err := os.Stat(filepath.Join(testenv.Root(t), target)); err != nil {
				t.Errorf("%s links to %s, which is not there", page, link[1])
			} else if link[2] != "" && !slices.Contains(anchors(shipped(t, target)), link[2]) {
				t.Errorf("%s links to #%s, which %s lacks", page, link[2], target)
			}
		}
	}
}

func anchors(page string) (all []string) {
	for _, heading := range regexp.MustCompile(`(?m)^#+ (.*)$`).FindAllStringSubmatch(page, -1) {
		words := regexp.MustCompile(`[^\w -]`).ReplaceAllString(strings.ToLower(heading[1]), "")
		all = append(all, strings.ReplaceAll(words, " ", "-"))
	}
	return all
}
