package report_test

import (
	"encoding/json"
	"io"
	"strings"
	"testing"

	"github.com/sagarun/sagarun/internal/report"
	"github.com/sagarun/sagarun/internal/source"
)

func finding(severity source.Severity, excerpt string, column int) source.Finding {
	return source.Finding{
		Pos: source.Pos{File: "my sagas/#1.yaml", Line: 12, Column: column}, Severity: severity,
		Rule: "rule", Message: "it is wrong", Remedy: "mend it", Excerpt: excerpt,
	}
}

func written(t *testing.T, write func(io.Writer) error) string {
	t.Helper()
	var b strings.Builder
	if err := write(&b); err != nil {
		t.Fatal(err)
	}
	return b.String()
}

func TestText(t *testing.T) {
	findings := []source.Finding{
		finding(source.Error, "주문: 값 x", 5),
		finding(source.Warning, "\ta\x1b[2J: b\u202e", 9),
		finding(source.Note, "", 1),
		finding(source.Error, "cut…", 900),
	}
	const want = `my sagas/#1.yaml:12:5: it is wrong [rule]
   |
12 | 주문: 값 x
   |       ^~
   = mend it

my sagas/#1.yaml:12:9: warning: it is wrong [rule]
   |
12 | \ta\x1b[2J: b\u202e
   |             ^~~~~~~
   = mend it

my sagas/#1.yaml:12:1: note: it is wrong [rule]
   = mend it

my sagas/#1.yaml:12:900: it is wrong [rule]
   |
12 | cut…
   = mend it
`
	if got := written(t, func(w io.Writer) error { return report.Text(w, findings, false) }); got != want {
		t.Errorf("got\n%s\nwant\n%s", got, want)
	}
	if got := written(t, func(w io.Writer) error { return report.Text(w, findings, true) }); !strings.Contains(got, "\x1b[1;31m^~\x1b[0m") {
		t.Errorf("the marker has no colour: %q", got)
	}
}

func TestJSON(t *testing.T) {
	if got := written(t, func(w io.Writer) error { return report.JSON(w, nil) }); got != "[]\n" {
		t.Errorf("no findings gave %q", got)
	}
	want := finding(source.Warning, "a: <b>", 4)
	var got []source.Finding
	text := written(t, func(w io.Writer) error { return report.JSON(w, []source.Finding{want}) })
	if err := json.Unmarshal([]byte(text), &got); err != nil || len(got) != 1 || got[0] != want {
		t.Errorf("got %s (%v)", text, err)
	}
}

func TestSARIF(t *testing.T) {
	sarif := func(findings ...source.Finding) string {
		return strings.Join(strings.Fields(written(t, func(w io.Writer) error { return report.SARIF(w, findings, "1.2.3") })), "")
	}
	got := sarif(finding(source.Note, "a", 4), finding(source.Error, "a", 5))
	for _, want := range []string{
		`"version":"2.1.0"`, `"rules":[{"id":"rule"}]`, `"level":"note"`, `"level":"error"`,
		`"uri":"my%20sagas/%231.yaml"`, `"startColumn":4,"startLine":12`,
	} {
		if !strings.Contains(got, want) {
			t.Errorf("%s is not in %s", want, got)
		}
	}
	if got := sarif(); !strings.Contains(got, `"results":[]`) {
		t.Errorf("no findings gave %s", got)
	}
}
