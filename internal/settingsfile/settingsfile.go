// Package settingsfile reads sagarun.yaml.
package settingsfile

import (
	"fmt"
	"math"
	"regexp"
	"strings"

	"github.com/dustin/go-humanize"

	"github.com/sagarun/sagarun/internal/duration"
	"github.com/sagarun/sagarun/internal/shape"
	"github.com/sagarun/sagarun/internal/source"
	"github.com/sagarun/sagarun/internal/textfile"
	"github.com/sagarun/sagarun/internal/yamldoc"
)

// Read returns the settings as text, by key, as flags would give them. If there
// are findings, all of them are errors and there are no settings. The error is
// for a file that cannot be opened; it wraps fs.ErrNotExist if there is none.
func Read(path string) (map[string]string, []source.Finding, error) {
	text, err := textfile.Read(path, yamldoc.MaxBytes)
	if err != nil {
		if f := yamldoc.Unreadable(path, err); f.Rule != "unreadable" {
			return nil, []source.Finding{f}, nil
		}
		return nil, nil, fmt.Errorf("cannot read the settings: %w", err)
	}
	doc, findings := yamldoc.Parse(path, text)
	if doc == nil && len(findings) == 1 && findings[0].Rule == "empty-file" {
		return map[string]string{}, nil, nil
	}
	settings := map[string]string{}
	if doc != nil {
		findings = append(findings, shape.Settings.Check(doc)...)
		for _, field := range doc.With("version", nil).Sorted() {
			settings[field.Key] = field.Value.Text
			findings = append(findings, checkValue(field)...)
		}
	}
	if len(findings) == 0 {
		return settings, nil, nil
	}
	lines := strings.Split(string(text), "\n")
	for i := range findings {
		f := &findings[i]
		f.Message, f.Remedy = conceal(f.Message), conceal(f.Remedy)
		if f.Line <= len(lines) {
			lines[f.Line-1] = conceal(lines[f.Line-1])
		}
		f.Excerpt = yamldoc.Excerpt(lines, f.Pos)
	}
	return nil, yamldoc.Tidy(findings), nil
}

func checkValue(field yamldoc.Field) []source.Finding {
	n := field.Value
	if n.Kind != yamldoc.String && n.Kind != yamldoc.Number {
		return nil
	}
	var err error
	rule := "invalid-value"
	switch field.Key {
	case "keep_events", "retention":
		rule = "invalid-duration"
		_, err = duration.Parse(n.Text)
	case "max_size":
		_, err = ParseSize(n.Text)
	}
	if err == nil {
		return nil
	}
	message, remedy, ok := strings.Cut(err.Error(), ": write ")
	if !ok {
		remedy = "a smaller value"
	}
	return []source.Finding{{Pos: n.Pos, Severity: source.Error, Rule: rule, Message: message, Remedy: "write " + remedy}}
}

var size = regexp.MustCompile(`^\d+(?:\.\d+)? ?[A-Za-z]*$`)

// ParseSize reads a positive number of bytes, or a size such as 4MiB or 500kB.
func ParseSize(text string) (int64, error) {
	bytes, err := humanize.ParseBytes(text)
	if err != nil || bytes == 0 || bytes > math.MaxInt32 || !size.MatchString(text) {
		return 0, fmt.Errorf("%.40q is not a size from 1 byte to under 2 GiB: write a number of bytes, or a size such as 4MiB", text)
	}
	return int64(bytes), nil
}

// secret matches the password of a URL, and the value of a key that sounds like one.
var secret = regexp.MustCompile(`(?i)(://[^:/@\s]*:).*(@)|((?:token|password|passwd|secret)\w*["']?\s*[:=]\s*)\S.*`)

// conceal keeps passwords out of findings, which quote the line at fault.
func conceal(text string) string { return secret.ReplaceAllString(text, "${1}${3}***${2}") }
