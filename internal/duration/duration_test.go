package duration_test

import (
	"strings"
	"testing"
	"time"

	"github.com/sagarun/sagarun/internal/duration"
)

func TestParseAndFormat(t *testing.T) {
	for _, c := range []struct {
		text, shown string
		want        time.Duration
	}{
		{"0", "0s", 0},
		{"500ms", "500ms", 500 * time.Millisecond},
		{"90m", "1h30m", 90 * time.Minute},
		{"1.5d", "1d12h", 36 * time.Hour},
		{"7d1.5s", "7d1.5s", 7*24*time.Hour + 1500*time.Millisecond},
		{"106751d", "106751d", 106751 * 24 * time.Hour},
	} {
		got, err := duration.Parse(c.text)
		if err != nil || got != c.want || duration.Format(got) != c.shown {
			t.Errorf("%s gives %s, %v; want %s", c.text, duration.Format(got), err, c.shown)
		}
	}
}

func TestRefusals(t *testing.T) {
	for want, texts := range map[string][]string{
		"is not a duration": {"", "30", "-1s", "1 s", "1w", "1S", "s", "1.2.3s", "PT30S"},
		"too long":          {"106752d", "106751d24h", "9999999999999999999s"},
	} {
		for _, text := range texts {
			if _, err := duration.Parse(text); err == nil || !strings.Contains(err.Error(), want) {
				t.Errorf("%q: got %v, want %q", text, err, want)
			}
		}
	}
}
