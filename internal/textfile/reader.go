package textfile

import (
	"bufio"
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"unicode/utf16"
	"unicode/utf8"
)

const byteOrderMark = '\uFEFF'

// NewReader decodes as Decode does, but as the text arrives. Everything before
// a fault is delivered before the *EncodingError.
func NewReader(r io.Reader) io.Reader {
	return &reader{in: bufio.NewReader(r), line: 1, column: 1}
}

// reader is written by hand because the decoders of x/text replace bad input
// silently, and here it must be refused with its place.
type reader struct {
	in           *bufio.Reader
	next         func() (rune, error) // set once the encoding is known
	out          bytes.Buffer
	err          error
	line, column int
	afterCR      bool
}

func (r *reader) Read(p []byte) (int, error) {
	if r.next == nil {
		r.detect()
	}
	// Wait for more only while there is nothing to hand over.
	for r.err == nil && r.out.Len() < len(p) && (r.out.Len() == 0 || r.in.Buffered() > 0) {
		var c rune
		if c, r.err = r.next(); r.err == nil {
			r.put(c)
		}
	}
	if r.out.Len() > 0 {
		return r.out.Read(p)
	}
	return 0, r.err
}

func (r *reader) put(c rune) {
	afterCR := r.afterCR
	r.afterCR = c == '\r'
	switch {
	case c == '\n' && afterCR:
	case c == '\n' || c == '\r':
		r.out.WriteByte('\n')
		r.line, r.column = r.line+1, 1
	case c == byteOrderMark && r.column == 1: // also where files were joined
	case c == 0:
		r.err = r.fault("the text holds a zero byte, so it is binary or in an unsupported encoding")
	default:
		r.out.WriteRune(c)
		r.column++
	}
}

// detect picks the encoding. Text never holds a zero byte in UTF-8, while in
// UTF-16 every ASCII character has one, on the side that tells the byte order.
func (r *reader) detect() {
	r.next = r.nextUTF8
	if _, err := r.in.Peek(2); err != nil && !errors.Is(err, io.EOF) {
		r.err = err
	}
	head, _ := r.in.Peek(min(r.in.Buffered(), 512))
	var zeros [2]int
	for i, b := range head {
		if b == 0 {
			zeros[i%2]++
		}
	}
	var order binary.ByteOrder
	switch {
	case bytes.HasPrefix(head, []byte{0xFF, 0xFE}):
		order = binary.LittleEndian
	case bytes.HasPrefix(head, []byte{0xFE, 0xFF}):
		order = binary.BigEndian
	case max(zeros[0], zeros[1])*16 <= len(head):
		return
	case zeros[1] > zeros[0]:
		order = binary.LittleEndian
	default:
		order = binary.BigEndian
	}
	r.next = func() (rune, error) { return r.nextUTF16(order) }
}

func (r *reader) nextUTF8() (rune, error) {
	c, size, err := r.in.ReadRune()
	if c == utf8.RuneError && size == 1 {
		_ = r.in.UnreadRune()
		b, _ := r.in.ReadByte()
		return 0, r.fault(fmt.Sprintf("byte 0x%02X is not UTF-8, so the encoding is probably a legacy code page such as Windows-1252 or CP949", b))
	}
	return c, err
}

func (r *reader) nextUTF16(order binary.ByteOrder) (rune, error) {
	first, err := r.unit(order)
	if err != nil || !utf16.IsSurrogate(first) {
		return first, err
	}
	second, err := r.unit(order)
	if err != nil && !errors.Is(err, io.EOF) {
		return 0, err
	}
	if c := utf16.DecodeRune(first, second); c != utf8.RuneError {
		return c, nil
	}
	return 0, r.fault("the UTF-16 text holds half a character")
}

func (r *reader) unit(order binary.ByteOrder) (rune, error) {
	pair, err := r.in.Peek(2)
	if len(pair) == 1 && errors.Is(err, io.EOF) {
		return 0, r.fault("the UTF-16 text ends in the middle of a character")
	}
	if err != nil {
		return 0, err
	}
	c := rune(order.Uint16(pair))
	_, err = r.in.Discard(2)
	return c, err
}

func (r *reader) fault(cause string) error {
	return &EncodingError{Line: r.line, Column: r.column, Cause: cause}
}
