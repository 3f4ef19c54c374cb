package yamldoc

import (
	"regexp"
	"sort"
	"strings"
	"unicode/utf8"
)

const (
	inQuotes = "found unexpected end of stream"
	noColon  = "could not find expected ':'"
)

var (
	starKey = regexp.MustCompile(`(^\s*|[{,]\s*)\*\s*:`)
	// idleTab matches a tab on a line with no content, which only the library objects to.
	idleTab  = regexp.MustCompile(`^ *\t\s*$|^\t\s*#`)
	keyColon = regexp.MustCompile(`:(\s|$)`)
)

// explain reports a syntax error at the line that caused it. It returns true
// if it has also mended that line, so that parsing again may get further.
func (p *parser) explain(f *failure) bool {
	number := p.faultyLine(f)
	if idleTab.MatchString(p.line(number)) {
		for i, line := range p.lines {
			if idleTab.MatchString(line) {
				p.lines[i] = ""
			}
		}
		p.parsed = 0 // this happens once, and must not use up the budget
		return true
	}
	inFlow := strings.Contains(f.problem, "expected ','")
	before := len(p.findings)
	if p.repairSlip(number, inFlow) || p.repairStar(number) {
		// A mend that does not help would be repeated for ever.
		return before == 0 || p.findings[before-1].Line != number
	}
	number, message, remedy := p.diagnose(f, number)
	line := p.line(number)
	indent := len(line) - len(strings.TrimLeft(line, " "))
	if pos := p.at(number, indent+1); strings.Contains(f.problem, "exceeded max depth") {
		p.tooDeep(pos)
	} else {
		p.add(pos, "yaml-syntax", message, remedy)
	}
	return false
}

// faultyLine finds the shortest beginning of the file that fails in the same
// way. The comma makes a beginning that is merely cut short fail differently.
func (p *parser) faultyLine(f *failure) int {
	if f.problem == inQuotes || f.problem == noColon {
		return max(f.line-1, 1)
	}
	fails := func(count int) bool {
		_, other := p.parse(count, "\n,")
		return other != nil && other.problem == f.problem && other.line == f.line
	}
	// The fault is seldom far behind the reader, so search backwards from there.
	high, stride := max(f.reached, 1), 16
	for high > stride && fails(high-stride) {
		high, stride = high-stride, stride*2
	}
	low := max(high-stride, 0) + 1
	number := low + sort.Search(high-low, func(i int) bool { return fails(low + i) })
	for number > 1 && strings.TrimSpace(p.line(number)) == "" && !strings.Contains(p.line(number), "\t") {
		number--
	}
	return number
}

// diagnose puts the library's problem in a user's terms. Something left open
// only shows further down, so the line may move up to where it was opened.
func (p *parser) diagnose(f *failure, number int) (line int, message, remedy string) {
	const unclosedQuote, closeQuote = "a quote opened on this line is not closed", "add the closing quote"
	text := p.line(number)
	indent := text[:len(text)-len(strings.TrimLeft(text, " \t-"))]
	_, earlier := p.parse(number-1, "")
	switch {
	case f.problem == inQuotes:
		return p.firstOpenQuote(number), unclosedQuote, closeQuote
	case earlier != nil && earlier.problem == inQuotes && !strings.Contains(f.problem, "escape"):
		return max(earlier.line-1, 1), unclosedQuote, closeQuote
	case strings.Contains(indent, "\t"):
		return number, "the line is indented with a tab, which YAML does not allow", "indent with spaces"
	case strings.ContainsAny(firstRune(text[len(indent):]), "\u00a0\u3000"):
		return number, "the line is indented with a non-breaking or wide space", "indent with ordinary spaces"
	case strings.HasPrefix(text, "```"):
		return number, "the line is the fence of a Markdown code block", "remove it, and the one at the end"
	case strings.HasPrefix(text, "<<<<<<<") || strings.HasPrefix(text, "======="):
		return number, "the file holds the markers of a merge conflict", "resolve the conflict"
	}
	if opened := p.unclosedBracket(number); opened > 0 {
		return opened, "a { or [ opened on this line is not closed", "add the closing bracket"
	}
	for _, line := range []int{number, p.previous(number)} {
		if strings.Contains(p.line(line), ":\u00a0") {
			return line, "a colon is followed by a non-breaking space, as in text copied from a web page", "replace it with an ordinary space"
		}
	}
	const missingColon, addColon = `this line has no ": " after its key`, "write key: value, with a space after the colon"
	switch problem := f.problem; {
	case problem == noColon:
		return number, missingColon, addColon
	case strings.HasPrefix(problem, "mapping values are not allowed"):
		if strings.Count(text+" ", ": ") > 1 {
			return number, `YAML takes the second ": " on this line for the end of a key`, "put the value in quotes, or give each key a line of its own"
		}
		if above := p.previous(number); above > 0 && !keyColon.MatchString(p.line(above)) {
			return above, missingColon, addColon
		}
		return number, "this key is indented further than the one above, which already has a value", "line it up with the keys that it belongs with"
	case strings.HasPrefix(problem, "unknown anchor"):
		return number, problem, "define the anchor with &name above its first use, or put text that starts with * in quotes"
	case strings.Contains(problem, "expected ','"):
		return number, "a comma is missing or a bracket does not match: " + problem, "separate entries with commas, and put values that hold , : ? [ ] { or } in quotes"
	case strings.Contains(problem, "expected key"), strings.Contains(problem, "expected '-'"), strings.Contains(problem, "<document start>"):
		return number, "this line does not fit the block that it is in: " + problem, "line it up with the entries that it belongs with, and check its quotes and brackets"
	case strings.Contains(problem, "escape"), strings.Contains(problem, "hexdecimal"):
		return number, "a backslash in double quotes starts an escape that YAML does not know", "use single quotes, or double the backslash"
	case strings.Contains(problem, "control characters"):
		return number, "the line holds a control character", `remove it, or write it as an escape such as "\x1b"`
	default:
		return number, "this is not valid YAML: " + problem, "check the indentation, and put a value that starts with a symbol in quotes"
	}
}

func firstRune(s string) string {
	_, size := utf8.DecodeRuneInString(s)
	return s[:size]
}

// firstOpenQuote follows a chain of mismatched quotes back to its start.
func (p *parser) firstOpenQuote(number int) int {
	for p.parsed < repairBudget {
		_, f := p.parse(min(number-1, len(p.lines)), "")
		if f == nil || f.problem != inQuotes || f.line-1 >= number || f.line < 2 {
			break
		}
		number = f.line - 1
	}
	return number
}

// previous returns the nearest line above that is neither blank nor a comment.
func (p *parser) previous(number int) int {
	for number--; number > 0; number-- {
		if text := strings.TrimSpace(p.line(number)); text != "" && text[0] != '#' && text != "---" {
			break
		}
	}
	return number
}

// unclosedBracket returns the line of the last bracket up to line number that
// nothing in the file closes, or zero.
func (p *parser) unclosedBracket(number int) int {
	if _, f := p.parse(number-1, ""); f == nil && !strings.ContainsAny(p.line(number), "{[") {
		return 0
	}
	var open []int
	for i, line := range p.lines {
		structure(line, func(j int) {
			switch c := line[j]; {
			case c == '{' || c == '[':
				open = append(open, i+1)
			case (c == '}' || c == ']') && len(open) > 0:
				open = open[:len(open)-1]
			}
		})
	}
	if count := sort.SearchInts(open, number+1); count > 0 {
		return open[count-1]
	}
	return 0
}

// repairStar quotes the * of on_reply, which YAML takes for an alias.
func (p *parser) repairStar(number int) bool {
	line := p.line(number)
	m := starKey.FindStringSubmatchIndex(line)
	if m == nil {
		return false
	}
	p.add(p.at(number, utf8.RuneCountInString(line[:m[3]])+1), "yaml-syntax", "YAML takes a bare * for an alias", `put it in quotes: "*"`)
	p.lines[number-1] = line[:m[3]] + `"*"` + line[m[3]+1:]
	return true
}
