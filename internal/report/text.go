// Package report prints findings: for people, for programs, and for code scanning.
package report

import (
	"fmt"
	"io"
	"strconv"
	"strings"
	"unicode"

	"github.com/mattn/go-runewidth"

	"github.com/sagarun/sagarun/internal/source"
)

// The terminal's codes for each part of a finding.
const (
	bold   = "1"
	red    = "1;31"
	yellow = "1;33"
	cyan   = "1;36"
	grey   = "90"
)

// width ignores the locale, so that output is the same everywhere.
var width = (&runewidth.Condition{StrictEmojiNeutral: true}).StringWidth

// Text writes each finding with its source line and its remedy:
//
//	order.yaml:9:5: unknown key "retrys" in a step; did you mean "retry"? [unknown-key]
//	  |
//	9 |     retrys: 3
//	  |     ^~~~~~~
//	  = write "retry"
func Text(w io.Writer, findings []source.Finding, color bool) error {
	paint := func(code, text string) string {
		if !color {
			return text
		}
		return "\x1b[" + code + "m" + text + "\x1b[0m"
	}
	var b strings.Builder
	for i, f := range findings {
		if i > 0 {
			b.WriteByte('\n')
		}
		tone, mark := red, ""
		switch f.Severity {
		case source.Warning:
			tone, mark = yellow, paint(yellow, "warning:")+" "
		case source.Note:
			tone, mark = cyan, paint(cyan, "note:")+" "
		case source.Error:
		}
		fmt.Fprintf(&b, "%s%s%s %s\n", place(f.Pos), mark, paint(bold, printable(f.Message)), paint(grey, "["+f.Rule+"]"))
		number := strconv.Itoa(f.Line)
		gutter := strings.Repeat(" ", len(number))
		if f.Excerpt != "" {
			fmt.Fprintf(&b, "%s\n%s %s\n", paint(grey, gutter+" |"), paint(grey, number+" |"), printable(f.Excerpt))
			if indent, marker, ok := underline(f.Excerpt, f.Column); ok {
				fmt.Fprintf(&b, "%s %s%s\n", paint(grey, gutter+" |"), indent, paint(tone, marker))
			}
		}
		if f.Remedy != "" {
			fmt.Fprintf(&b, "%s %s\n", paint(grey, gutter+" ="), printable(f.Remedy))
		}
	}
	_, err := io.WriteString(w, b.String())
	return err
}

func place(pos source.Pos) string {
	switch {
	case pos.File == "":
		return ""
	case pos.Line == 0:
		return printable(pos.File) + ": "
	default:
		return fmt.Sprintf("%s:%d:%d: ", printable(pos.File), pos.Line, pos.Column)
	}
}

// underline marks the word at a column, measured as a terminal shows it.
func underline(line string, column int) (indent, marker string, ok bool) {
	chars := []rune(line)
	if column < 1 || column > len(chars)+1 {
		return "", "", false
	}
	word := string(chars[column-1:])
	if end := strings.IndexFunc(word, unicode.IsSpace); end >= 0 {
		word = word[:end]
	}
	return strings.Repeat(" ", width(printable(string(chars[:column-1])))), "^" + strings.Repeat("~", max(width(printable(word))-1, 0)), true
}

// printable escapes what a terminal would obey rather than show.
func printable(text string) string {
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
