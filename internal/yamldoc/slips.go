package yamldoc

import (
	"regexp"
	"strconv"
	"strings"
	"unicode/utf8"

	"gopkg.in/yaml.v3"
)

// maxSlipLine keeps the search for slips to lines that a person wrote.
const maxSlipLine = 4096

// blockValue matches what precedes a value on a line: indentation, dashes and a key.
var blockValue = regexp.MustCompile(`^\s*(?:-\s+)*(?:(?:"[^"]*"|'[^']*'|[^\s"'{\[$#][^:$]*):\s+)?(?:&\S+\s+)?`)

// expressionEnd returns the offset after the } that closes the ${ at start, or -1.
func expressionEnd(s string, start int) int {
	depth := 0
	for i := start + 1; i < len(s); i++ {
		switch s[i] {
		case '"', '\'':
			i = closingQuote(s, i)
		case '{':
			depth++
		case '}':
			if depth--; depth == 0 {
				return i + 1
			}
		}
	}
	return -1
}

// unclosed reports whether s ends inside an expression.
func unclosed(s string) bool {
	for {
		start := strings.Index(s, "${")
		if start < 0 {
			return false
		}
		end := start + 2
		if start == 0 || s[start-1] != '$' {
			if end = expressionEnd(s, start); end < 0 {
				return true
			}
		}
		s = s[end:]
	}
}

// valueEnd finds where the value starting at from was meant to end: at a
// comment or one of the stop bytes, but never inside an expression.
func valueEnd(line string, from int, stop string) int {
	i := from
	for i < len(line) && strings.IndexByte(stop, line[i]) < 0 {
		if strings.HasPrefix(line[i:], " #") && !commentIsText(line[i+1:]) {
			break
		}
		if strings.HasPrefix(line[i:], "${") {
			if i = expressionEnd(line, i); i < 0 {
				return -1
			}
			continue
		}
		i++
	}
	return from + len(strings.TrimRight(line[from:i], " \t"))
}

// commentIsText recognises the tail of text such as: order #${input.id}.
func commentIsText(comment string) bool {
	word, _, _ := strings.Cut(comment, " ")
	return strings.HasPrefix(word, "#") && strings.Contains(word, "${")
}

// quoted writes text as a YAML string, in the quotes that need least escaping.
func quoted(text string) string {
	switch {
	case !strings.ContainsAny(text, `"\`):
		return `"` + text + `"`
	case !strings.Contains(text, "'"):
		return "'" + text + "'"
	default:
		return strconv.Quote(text)
	}
}

// restOfLine returns the unquoted value that starts at n, as it was meant.
func (p *parser) restOfLine(n *yaml.Node) (string, bool) {
	line := p.line(p.pos(n).Line)
	if len(line) > maxSlipLine || n.Column > utf8.RuneCountInString(line) {
		return "", false
	}
	rest := string([]rune(line)[n.Column-1:])
	start := strings.Index(rest, n.Value)
	if start < 0 {
		return "", false
	}
	end := valueEnd(rest, start, "")
	if end <= start+len(n.Value) {
		return "", false
	}
	return rest[start:end], true
}

// cutByComment catches a value of which YAML silently took the end for a comment.
func (p *parser) cutByComment(n *yaml.Node, out *Node) bool {
	if n.Value == "" || !strings.Contains(p.shortLine(out.Pos.Line), " #") {
		return false
	}
	whole, ok := p.restOfLine(n)
	if !ok || !strings.HasPrefix(strings.TrimLeft(whole[len(n.Value):], " "), "#") {
		return false
	}
	p.add(out.Pos, "expression-quoting", `YAML takes " #" for the start of a comment, and drops the rest of this value`, "put it in quotes: "+quoted(whole))
	out.Text = whole
	return true
}

func (p *parser) shortLine(number int) string {
	if line := p.line(number); len(line) <= maxSlipLine {
		return line
	}
	return ""
}

// splitExpression catches a list item such as ${a ? b : c}, which YAML
// silently reads as a key and a value.
func (p *parser) splitExpression(key *yaml.Node) *Node {
	if key.Style&notPlain != 0 || !unclosed(key.Value) {
		return nil
	}
	whole, ok := p.restOfLine(key)
	if !ok {
		return nil
	}
	p.add(p.pos(key), "expression-quoting", colonInValue, "put it in quotes: "+quoted(whole))
	return &Node{Kind: String, Pos: p.pos(key), Text: whole}
}

const colonInValue = `YAML takes ": " in a value with an expression for the end of a key`

// repairSlip looks for an expression that needs quotes on a line that does not
// parse. It reports the slip and puts the quotes in, so that parsing can go on.
func (p *parser) repairSlip(number int, inFlow bool) bool {
	line := p.shortLine(number)
	if !strings.Contains(line, "${") {
		return false
	}
	start := len(blockValue.FindString(line))
	rest := line[start:]
	if inFlow || strings.HasPrefix(rest, "{") || strings.HasPrefix(rest, "[") {
		return p.repairFlow(number)
	}
	end := valueEnd(line, start, "")
	if end <= start {
		return false
	}
	text, message := line[start:end], colonInValue
	switch first := text[0]; {
	case first == '"' || first == '\'':
		if len(text) < 3 || text[len(text)-1] != first || closingQuote(text, 0) == len(text)-1 {
			return false
		}
		text, message = text[1:len(text)-1], "a quote inside the expression ends the YAML string early"
	case strings.HasPrefix(text, "!${") && expressionEnd(text, 1) == len(text):
		text, message = "${!("+text[3:len(text)-1]+")}", "YAML takes a leading ! for a tag"
	case !strings.Contains(text, ": ") || !strings.Contains(text, "${"):
		return false
	}
	p.quote(number, start, end, text, message)
	return true
}

// repairFlow quotes every bare expression on a line that is inside {} or [].
func (p *parser) repairFlow(number int) bool {
	original := utf8.RuneCountInString(p.line(number))
	for repaired := false; ; repaired = true {
		line := p.line(number)
		start, found := 0, false
		structure(line, func(i int) {
			switch {
			case found:
			case strings.HasPrefix(line[i:], "${"):
				found = true
			case strings.IndexByte("{[,", line[i]) >= 0, strings.HasPrefix(line[i:], ": "):
				start = i + 1
			}
		})
		start = len(line) - len(strings.TrimLeft(line[start:], " \t"))
		end := valueEnd(line, start, ",]}")
		if !found || end <= start || strings.IndexByte(`"'`, line[start]) >= 0 {
			return repaired
		}
		p.quote(number, start, end, line[start:end], "an expression inside {} or [] needs quotes")
		// The quotes put in so far are not in the user's line.
		p.findings[len(p.findings)-1].Column -= utf8.RuneCountInString(line) - original
	}
}

func (p *parser) quote(number, start, end int, text, message string) {
	line := p.line(number)
	p.add(p.at(number, utf8.RuneCountInString(line[:start])+1), "expression-quoting", message, "put it in quotes: "+quoted(text))
	p.lines[number-1] = line[:start] + quoted(text) + line[end:]
}

// IsOneExpression reports whether text is a single ${...} and nothing else.
func IsOneExpression(text string) bool {
	return strings.HasPrefix(text, "${") && expressionEnd(text, 0) == len(text)
}
