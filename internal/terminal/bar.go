package terminal

import (
	"fmt"
	"strings"
	"time"
)

// Bar shows how far a long job has got: in place on a terminal, and elsewhere
// as a line now and then. A job that is over quickly shows nothing.
type Bar struct {
	w     *Writer
	noun  string
	shown time.Time
	drawn bool
}

// Bar returns a bar that counts these things, named in the plural.
func (w *Writer) Bar(noun string) *Bar { return &Bar{w: w, noun: noun, shown: time.Now()} }

// Set takes zero for a total that is not known.
func (b *Bar) Set(done, total int64) {
	every := 5 * time.Second
	if b.w.Interactive {
		every = 100 * time.Millisecond
	}
	if time.Since(b.shown) < every {
		return
	}
	b.shown = time.Now()
	text := fmt.Sprintf("%d %s", done, b.noun)
	if total > 0 {
		const width = 30
		full := int(width * min(done, total) / total)
		text = fmt.Sprintf("[%s%s] %d of %d %s", strings.Repeat("#", full), strings.Repeat("-", width-full), done, max(done, total), b.noun)
	}
	if b.drawn = b.w.Interactive; b.drawn {
		_, _ = fmt.Fprint(b.w, "\r", text, eraseRest) // Err has it
	} else {
		b.w.Line("%s", text)
	}
}

const eraseRest = "\x1b[K"

// Clear takes the bar away, so that a line can be written.
func (b *Bar) Clear() {
	if b.drawn {
		_, _ = fmt.Fprint(b.w, "\r", eraseRest) // Err has it
		b.drawn = false
	}
}
