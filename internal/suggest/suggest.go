// Package suggest finds the name that a user probably meant.
package suggest

import (
	"strings"
	"unicode/utf8"

	"github.com/agnivade/levenshtein"
)

// maxWord keeps the quadratic comparison away from text that is no name.
const maxWord = 256

// Nearest returns the choice closest to word, if one is close enough to be a
// slip of the hand. Letter case and the separators - and _ do not count, and
// the result does not depend on the order of choices.
func Nearest(word string, choices []string) (string, bool) {
	if word == "" || len(word) > maxWord {
		return "", false
	}
	folded := fold(word)
	length := utf8.RuneCountInString(folded)
	allowed := min(max(1, (length+1)/3), 4)
	best, bestScore := "", allowed+2
	for _, choice := range choices {
		if choice == word || len(choice) > maxWord {
			continue
		}
		score, ok := distance(folded, fold(choice), length, allowed)
		if ok && (score < bestScore || score == bestScore && choice < best) {
			best, bestScore = choice, score
		}
	}
	return best, best != ""
}

// distance scores a choice; one that merely begins with the word, or the
// reverse, ranks below every real near miss.
func distance(word, choice string, length, allowed int) (int, bool) {
	other := utf8.RuneCountInString(choice)
	if max(length-other, other-length) <= allowed {
		if swapped(word, choice) {
			return 1, true
		}
		if d := levenshtein.ComputeDistance(word, choice); d <= allowed && d < max(length, other) {
			return d, true
		}
	}
	related := strings.HasPrefix(choice, word) || strings.HasPrefix(word, choice)
	return allowed + 1, related && min(length, other) >= 4
}

// swapped reports whether a and b differ only in two neighbours changing places.
func swapped(a, b string) bool {
	if len(a) != len(b) {
		return false
	}
	for i := 0; i+1 < len(a); i++ {
		if a[i] != b[i] {
			return a[i] == b[i+1] && a[i+1] == b[i] && a[i+2:] == b[i+2:]
		}
	}
	return false
}

func fold(s string) string {
	return strings.Map(func(r rune) rune {
		if r == '-' || r == '_' {
			return -1
		}
		return r
	}, strings.ToLower(s))
}
