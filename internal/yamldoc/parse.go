package yamldoc

import (
	"errors"
	"fmt"
	"io"
	"regexp"
	"strconv"
	"strings"

	"gopkg.in/yaml.v3"

	"github.com/sagarun/sagarun/internal/source"
)

// The limits on one file.
const (
	MaxBytes = 4 << 20
	MaxNodes = 200_000 // after aliases
	MaxDepth = 64
	// maxText stops a long string from being multiplied by aliases.
	maxText = 4 * MaxBytes
)

// repairBudget bounds the bytes parsed again in search of further slips.
const repairBudget = 4 << 20

// Parse reads decoded text. The node is nil if nothing could be made of it;
// otherwise it is the best reading, even where there are findings, so that
// later checks can add theirs.
func Parse(file string, text []byte) (*Node, []source.Finding) {
	p := &parser{file: file, lines: strings.Split(string(text), "\n")}
	// The library refuses this directive, though scalars are read here by the rules of 1.2.
	for i, line := range p.lines {
		if rest, ok := strings.CutPrefix(line, "%YAML 1.2"); ok {
			p.lines[i] = "%YAML 1.1" + rest
		}
	}
	if len(text) > 2*MaxNodes && roughNodeCount(p.lines) > 2*MaxNodes {
		p.tooManyNodes(p.at(1, 1))
		return nil, p.findings
	}
	docs, failure := p.parse(len(p.lines), "")
	for failure != nil {
		if !p.explain(failure) || p.parsed > repairBudget {
			return nil, p.findings
		}
		docs, failure = p.parse(len(p.lines), "")
	}
	if len(docs) == 0 {
		p.add(p.at(1, 1), "empty-file", "the file is empty", "write its content, or delete it")
		return nil, p.findings
	}
	if len(docs) > 1 {
		p.add(p.pos(docs[1]), "several-documents", "the file holds several YAML documents", "put each document in a file of its own")
	}
	p.findBareTags()
	root := p.convert(docs[0].Content[0], 1, false)
	if p.gaveUp {
		return nil, p.findings
	}
	return root, p.findings
}

type parser struct {
	file     string
	lines    []string
	findings []source.Finding
	parsed   int // bytes given to the library so far

	nodes, text int
	open        map[*yaml.Node]bool // anchors being expanded
	bareTags    map[source.Pos]bool
	gaveUp      bool
}

func (p *parser) add(pos source.Pos, rule, message, remedy string) {
	p.findings = append(p.findings, source.Finding{Pos: pos, Severity: source.Error, Rule: rule, Message: message, Remedy: remedy})
}

func (p *parser) at(line, column int) source.Pos {
	return source.Pos{File: p.file, Line: line, Column: column}
}

// pos takes off the blank line that parse puts in front.
func (p *parser) pos(n *yaml.Node) source.Pos { return p.at(max(n.Line-1, 1), n.Column) }

func (p *parser) line(number int) string {
	if number < 1 || number > len(p.lines) {
		return ""
	}
	return p.lines[number-1]
}

// failure is a syntax error as the library reports it.
type failure struct {
	problem string
	line    int // often that of the enclosing block; zero if unknown
	reached int // the last line that the library had read
}

var libraryError = regexp.MustCompile(`(?s)^yaml: (?:line (\d+): )?(.*)`)

// parse reads the first count lines followed by suffix, and returns the
// documents that are not empty. A blank line goes in front because the library
// gives no position for what starts on the first.
func (p *parser) parse(count int, suffix string) ([]*yaml.Node, *failure) {
	text := "\n" + strings.Join(p.lines[:count], "\n") + suffix
	p.parsed += len(text)
	in := strings.NewReader(text)
	decoder := yaml.NewDecoder(in)
	var docs []*yaml.Node
	for {
		doc := new(yaml.Node)
		err := decode(decoder, doc)
		if errors.Is(err, io.EOF) {
			return docs, nil
		}
		if err != nil {
			f := &failure{problem: err.Error(), reached: min(count, strings.Count(text[:len(text)-in.Len()], "\n"))}
			if m := libraryError.FindStringSubmatch(f.problem); m != nil {
				f.line, _ = strconv.Atoi(m[1])
				f.problem = m[2]
			}
			return nil, f
		}
		if len(doc.Content) > 0 && (doc.Content[0].Kind != yaml.ScalarNode || doc.Content[0].Value != "") {
			docs = append(docs, doc)
		}
	}
}

// decode keeps a fault in the library, which is no longer maintained, from
// ending a server that is only reloading a file.
func decode(decoder *yaml.Decoder, doc *yaml.Node) (err error) {
	defer func() {
		if r := recover(); r != nil {
			err = fmt.Errorf("%v", r)
		}
	}()
	return decoder.Decode(doc)
}

// roughNodeCount counts the punctuation that makes nodes. The library builds
// its whole tree before any limit can apply, at many times the file's size.
func roughNodeCount(lines []string) int {
	count := 0
	for _, line := range lines {
		structure(line, func(i int) {
			switch line[i] {
			case ',', '[', '{':
				count++
			case ':', '-', '?':
				if i+1 == len(line) || line[i+1] == ' ' {
					count++
				}
			}
		})
	}
	return count
}

// structure visits the bytes of a line that are outside quotes and comments.
func structure(line string, visit func(i int)) {
	for i := 0; i < len(line); i++ {
		c, afterGap := line[i], i == 0 || strings.IndexByte(" \t[{,:", line[i-1]) >= 0
		switch {
		case c == '#' && (i == 0 || line[i-1] == ' ' || line[i-1] == '\t'):
			return
		case (c == '"' || c == '\'') && afterGap:
			i = closingQuote(line, i)
		default:
			visit(i)
		}
	}
}

// closingQuote finds the mate of the quote at start, or else the end of s.
func closingQuote(s string, start int) int {
	for i := start + 1; i < len(s); i++ {
		switch {
		case s[i] == '\\' && s[start] == '"':
			i++
		case s[i] == s[start]:
			return i
		}
	}
	return len(s)
}
