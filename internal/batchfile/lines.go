// Package batchfile starts a saga for each line of a JSON Lines file.
package batchfile

import (
	"bufio"
	"bytes"
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"strings"

	"github.com/sagarun/sagarun/internal/core"
	"github.com/sagarun/sagarun/internal/expr"
	"github.com/sagarun/sagarun/internal/textfile"
	"github.com/sagarun/sagarun/internal/value"
	"github.com/sagarun/sagarun/runtime"
)

// line is one that is not blank.
type line struct {
	number int
	start  runtime.Start
	err    error
}

var errNotLines = errors.New("it is JSON spread over several lines, and a batch has one whole input on each line; " +
	"convert it with jq -c . or, for a list, jq -c '.[]'")

// scan calls each for the lines that are not blank, until that returns false.
// The text of a line longer than the limit is nil.
func scan(r io.Reader, limit int, each func(number int, text []byte) bool) error {
	in, first := bufio.NewReader(textfile.NewReader(r)), true
	for number := 1; ; number++ {
		text, fits, err := readLine(in, limit)
		if err != nil && !errors.Is(err, io.EOF) {
			return err
		}
		if text = bytes.TrimSpace(text); len(text) > 0 || !fits {
			// Some of its inner lines could pass for inputs.
			if first && fits && (text[0] == '[' || text[0] == '{') && bytes.ContainsAny(text[len(text)-1:], "[{,") {
				return errNotLines
			}
			if first = false; !each(number, text) {
				return nil
			}
		}
		if err != nil {
			return nil
		}
	}
}

func readLine(in *bufio.Reader, limit int) (text []byte, fits bool, err error) {
	size := 0
	for err = bufio.ErrBufferFull; errors.Is(err, bufio.ErrBufferFull); {
		var part []byte
		part, err = in.ReadSlice('\n')
		if size += len(bytes.TrimSuffix(part, []byte("\n"))); size <= limit {
			text = append(text, part...)
		}
	}
	if size > limit {
		return nil, false, err
	}
	return text, true, err
}

// Count returns how many lines are not blank. It fails on what would stop a run halfway.
func Count(r io.Reader, limit int) (n int64, err error) {
	err = scan(r, limit, func(int, []byte) bool {
		n++
		return true
	})
	return n, err
}

// Namer gives each line of one file the same id on every run.
type Namer struct {
	saga     string
	template *expr.Template
	// seen counts equal inputs, each of which is a saga of its own.
	seen map[[digestSize]byte]uint32
}

const digestSize = 12

// NewNamer takes a template over input, or "" to derive ids from the inputs themselves.
func NewNamer(saga, template string) (*Namer, error) {
	n := &Namer{saga: saga, seen: map[[digestSize]byte]uint32{}}
	if template == "" {
		return n, nil
	}
	t, findings := expr.Compile(template, []string{"input"}, nil)
	if len(findings) > 0 {
		return nil, fmt.Errorf("--id: %s; %s", findings[0].Message, findings[0].Remedy)
	}
	if _, constant := t.Constant(); constant {
		return nil, errors.New("with --batch, --id must differ from line to line; write a template in single quotes, as in --id 'order-${input.orderId}'")
	}
	n.template = t
	return n, nil
}

func (n *Namer) read(text []byte, limit int) (s runtime.Start, err error) {
	if text == nil {
		return s, fmt.Errorf("the line is longer than the limit of %d bytes (max_size)", limit)
	}
	input, err := value.Decode(text)
	if syntax, ok := errors.AsType[*value.SyntaxError](err); ok {
		err = fmt.Errorf("column %d: %w", syntax.Column, syntax.Cause)
	}
	if err != nil {
		return s, fmt.Errorf("the line is not usable JSON: %w", err)
	}
	s = runtime.Start{Saga: n.saga, Input: text}
	if n.template == nil {
		s.ID = n.derive(input)
	} else if s.ID, err = n.template.Text(expr.Map{"input": input}); err == nil {
		err = core.CheckID(s.ID) // an empty one would be drawn at random
	}
	if err != nil {
		return runtime.Start{}, fmt.Errorf("--id: %w", err)
	}
	return s, nil
}

// derive must never change: a batch may be run again under a later release.
func (n *Namer) derive(input any) string {
	sum := sha256.Sum256([]byte(n.saga + "\x00" + value.Key(input)))
	digest := [digestSize]byte(sum[:])
	id := fmt.Sprintf("%s-%x", strings.ToValidUTF8(n.saga[:min(len(n.saga), 80)], ""), digest)
	if n.seen[digest]++; n.seen[digest] > 1 {
		id += fmt.Sprint("-", n.seen[digest])
	}
	return id
}
