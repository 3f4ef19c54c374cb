package graph

import (
	"strings"
	"unicode"

	"github.com/mattn/go-runewidth"
)

// longestLine bounds a line of a label, in characters.
const longestLine = 200

// oneLine makes a user's text fit for a label in any format: one line, with
// nothing that a terminal or an XML parser would act on or refuse.
func oneLine(text string) string {
	runes := []rune(strings.Join(strings.Fields(text), " "))
	if len(runes) > longestLine {
		runes = append(runes[:longestLine-1], '…')
	}
	for i, r := range runes {
		if unicode.IsControl(r) || unicode.Is(unicode.Bidi_Control, r) || r == 0xFFFE || r == 0xFFFF {
			runes[i] = unicode.ReplacementChar
		}
	}
	return string(runes)
}

// font is a size in pixels, with bold type counted as a little larger.
type font float64

const (
	titleFont font = 14
	lineFont  font = 11.5
	badgeFont font = 11
)

// width estimates that of a text in Arial, erring on the wide side.
func (f font) width(text string) float64 {
	ems := 0.0
	for _, r := range text {
		switch {
		case strings.ContainsRune("iljtfrI.,:;'!|()[]/·- ", r):
			ems += 0.33
		case strings.ContainsRune("mwMW@%…", r):
			ems += 0.95
		case r > unicode.MaxLatin1:
			ems += 0.45 + 0.35*float64(runewidth.RuneWidth(r))
		case unicode.IsUpper(r) || r == '&':
			ems += 0.72
		default:
			ems += 0.57
		}
	}
	return ems * float64(f)
}

// fit shortens a text to a width.
func (f font) fit(text string, width float64) string {
	if f.width(text) <= width {
		return text
	}
	width -= f.width("…")
	for i, r := range text {
		if width -= f.width(string(r)); width < 0 {
			return text[:i] + "…"
		}
	}
	return text
}
