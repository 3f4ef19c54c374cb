// Package terminal writes for people: in colour where that is wanted, and with
// users' text made harmless.
package terminal

import (
	"fmt"
	"io"
	"os"
	"strconv"
	"strings"
	"sync"
	"unicode"

	"github.com/mattn/go-runewidth"
	"golang.org/x/term"
)

// Style is a colour or a weight.
type Style string

// The styles.
const (
	Plain  Style = ""
	Bold   Style = "1"
	Dim    Style = "2"
	Red    Style = "31"
	Green  Style = "32"
	Yellow Style = "33"
	Cyan   Style = "36"
)

// Writer is stdout or stderr. It is safe for concurrent use.
type Writer struct {
	// Interactive is set for a terminal, and Color unless NO_COLOR is set too.
	Interactive, Color bool

	mu  sync.Mutex
	w   io.Writer
	err error
}

// New wraps a stream.
func New(w io.Writer) *Writer {
	f, isFile := w.(*os.File)
	interactive := isFile && term.IsTerminal(int(f.Fd())) && os.Getenv("TERM") != "dumb"
	return &Writer{w: w, Interactive: interactive, Color: interactive && os.Getenv("NO_COLOR") == ""}
}

func (w *Writer) Write(p []byte) (int, error) {
	w.mu.Lock()
	defer w.mu.Unlock()
	n, err := w.w.Write(p)
	if w.err == nil {
		w.err = err
	}
	return n, err
}

// Err returns the first failure to write, so that callers need not check each.
func (w *Writer) Err() error {
	w.mu.Lock()
	defer w.mu.Unlock()
	return w.err
}

// Line writes one line. Text from outside must have gone through Safe or Paint.
func (w *Writer) Line(format string, args ...any) {
	_, _ = fmt.Fprintf(w, format+"\n", args...) // Err has it
}

// Paint makes text safe, and styles it if colour is wanted.
func (w *Writer) Paint(style Style, text string) string {
	if text = Safe(text); !w.Color || style == Plain || text == "" {
		return text
	}
	return "\x1b[" + string(style) + "m" + text + "\x1b[0m"
}

// Safe escapes what could move the cursor, start a line or reorder the text.
func Safe(text string) string {
	var b strings.Builder
	for _, r := range text {
		if unicode.In(r, unicode.Cc, unicode.Bidi_Control, unicode.Zl, unicode.Zp) {
			b.WriteString(strings.Trim(strconv.QuoteRuneToASCII(r), "'"))
		} else {
			b.WriteRune(r)
		}
	}
	return b.String()
}

// SafeLines is Safe for text whose line breaks and tabs are to stay.
func SafeLines(text string) string {
	lines := strings.Split(text, "\n")
	for i, line := range lines {
		lines[i] = Safe(strings.ReplaceAll(line, "\t", "    "))
	}
	return strings.Join(lines, "\n")
}

// Pad makes text safe and fills it out to a width in columns.
func Pad(text string, width int) string { return runewidth.FillRight(Safe(text), width) }

// Width is how many columns text takes once it is safe.
func Width(text string) int { return runewidth.StringWidth(Safe(text)) }

// Shorten cuts text to a width in columns.
func Shorten(text string, width int) string { return runewidth.Truncate(text, width, "…") }

// Cell is one cell of a table.
type Cell struct {
	Text  string
	Style Style
}

// Table writes rows in aligned columns.
func (w *Writer) Table(indent string, rows [][]Cell) {
	widths := map[int]int{}
	for _, row := range rows {
		for i, cell := range row {
			widths[i] = max(widths[i], Width(cell.Text))
		}
	}
	for _, row := range rows {
		line := indent
		for i, cell := range row {
			if widths[i] > 0 {
				line += w.Paint(cell.Style, cell.Text) + strings.Repeat(" ", widths[i]-Width(cell.Text)+2)
			}
		}
		w.Line("%s", strings.TrimRight(line, " "))
	}
}

// Header makes a table's first row.
func Header(titles ...string) []Cell {
	row := make([]Cell, len(titles))
	for i, title := range titles {
		row[i] = Cell{title, Dim}
	}
	return row
}

// Count writes a number with its noun, which takes an s unless there is one.
func Count[N int | int64](n N, noun string) string {
	if n == 1 {
		return "1 " + noun
	}
	return fmt.Sprintf("%d %ss", n, noun)
}

// Quote writes a word so that a shell reads it back.
func Quote(word string) string {
	plain := func(r rune) bool {
		return unicode.IsLetter(r) || unicode.IsDigit(r) || strings.ContainsRune("-_./:@", r)
	}
	if word != "" && !strings.ContainsFunc(word, func(r rune) bool { return !plain(r) }) {
		return word
	}
	return "'" + strings.ReplaceAll(Safe(word), "'", `'\''`) + "'"
}
