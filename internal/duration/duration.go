// Package duration reads and writes lengths of time: Go's notation, plus d for
// a day of 24 hours.
package duration

import (
	"fmt"
	"math"
	"regexp"
	"strings"
	"time"
)

const day = 24 * time.Hour

var (
	whole = regexp.MustCompile(`^(?:(?:\d+\.?\d*|\.\d+)(?:ns|us|µs|μs|ms|s|m|h|d))+$`)
	part  = regexp.MustCompile(`([\d.]+)([^\d.]+)`)
)

// Parse reads a duration such as 500ms, 1h30m or 7d. A bare 0 is accepted;
// negative durations are not.
func Parse(text string) (time.Duration, error) {
	if text == "0" {
		return 0, nil
	}
	if len(text) > 100 || !whole.MatchString(text) {
		return 0, fmt.Errorf("%.40q is not a duration: write a number and a unit (ms, s, m, h or d), as in 30s or 1h30m", text)
	}
	var total time.Duration
	for _, m := range part.FindAllStringSubmatch(text, -1) {
		unit, times := m[2], int64(1)
		if unit == "d" {
			unit, times = "h", 24
		}
		d, err := time.ParseDuration(m[1] + unit)
		if err != nil || int64(d) > int64(math.MaxInt64-total)/times {
			return 0, fmt.Errorf("the duration %q is too long: the most is 106751d", text)
		}
		total += time.Duration(int64(d) * times)
	}
	return total, nil
}

// Format writes d exactly, leaving out units that are zero: 1d2h, 5m, 1.5s.
func Format(d time.Duration) string {
	if d < time.Minute {
		return d.String()
	}
	var b strings.Builder
	for _, unit := range []struct {
		size time.Duration
		name string
	}{{day, "d"}, {time.Hour, "h"}, {time.Minute, "m"}} {
		if d >= unit.size {
			fmt.Fprintf(&b, "%d%s", d/unit.size, unit.name)
			d %= unit.size
		}
	}
	if d > 0 {
		b.WriteString(d.String())
	}
	return b.String()
}
