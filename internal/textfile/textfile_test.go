package textfile_test

import (
	"encoding/binary"
	"errors"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"testing/iotest"
	"unicode/utf16"

	"github.com/sagarun/sagarun/internal/textfile"
)

func wide(text string, order binary.AppendByteOrder) string {
	var out []byte
	for _, unit := range utf16.Encode([]rune(text)) {
		out = order.AppendUint16(out, unit)
	}
	return string(out)
}

func TestEveryWayOfSavingGivesTheSameText(t *testing.T) {
	const clean = "a: 주문 é 😀\n\nb: 2\n"
	windows := strings.ReplaceAll(clean, "\n", "\r\n")
	for name, saved := range map[string]string{
		"plain": clean, "mark": "\uFEFF" + clean, "CRLF": windows, "CR": strings.ReplaceAll(clean, "\n", "\r"),
		"joined files": strings.Replace(clean, "b:", "\uFEFFb:", 1),
		"UTF-16LE":     wide("\uFEFF"+windows, binary.LittleEndian), "UTF-16LE, no mark": wide(clean, binary.LittleEndian),
		"UTF-16BE": wide("\uFEFF"+clean, binary.BigEndian), "UTF-16BE, no mark": wide(clean, binary.BigEndian),
	} {
		if got, err := textfile.Decode([]byte(saved)); err != nil || string(got) != clean {
			t.Errorf("%s: %q, %v", name, got, err)
		}
		if got, err := io.ReadAll(textfile.NewReader(iotest.OneByteReader(strings.NewReader(saved)))); err != nil || string(got) != clean {
			t.Errorf("%s, a byte at a time: %q, %v", name, got, err)
		}
	}
}

func TestOtherEncodingsAreRefusedWithTheirPlace(t *testing.T) {
	for _, c := range []struct {
		saved, cause string
		line, column int
	}{
		{"a: 1\r\nb: caf\xe9\n", "legacy code page", 2, 7},
		{"a: \xc1\xd6\xb9\xae\n", "legacy code page", 1, 4},
		{strings.Repeat("a", 40) + "\x00", "zero byte", 1, 41},
		{"\xff\xfe\x00\x00a\x00\x00\x00", "unsupported encoding", 1, 1},
		{"\xff\xfea\x00b", "middle of a character", 1, 2},
		{"\xff\xfea\x00\x3d\xd8a\x00", "half a character", 1, 2},
	} {
		_, err := textfile.Decode([]byte(c.saved))
		if e, ok := errors.AsType[*textfile.EncodingError](err); !ok || e.Line != c.line || e.Column != c.column || !strings.Contains(e.Cause, c.cause) {
			t.Errorf("%q: got %#v", c.saved, err)
		}
	}
}

type endless struct{ given int }

func (e *endless) Read(p []byte) (int, error) {
	e.given += len(p)
	return copy(p, strings.Repeat("a", len(p))), nil
}

func TestLimits(t *testing.T) {
	stream := &endless{}
	if _, err := textfile.ReadAll(stream, 1<<20); err == nil || err.Error() != "larger than the limit of 1 MiB" || stream.given > 1<<20+1 {
		t.Errorf("read %d bytes, then %v", stream.given, err)
	}
	dir := t.TempDir()
	path := filepath.Join(dir, "a #1?.yaml")
	if err := os.WriteFile(path, []byte("12345"), 0o600); err != nil {
		t.Fatal(err)
	}
	if got, err := textfile.Read(path, 5); err != nil || string(got) != "12345" {
		t.Errorf("at the limit: %q, %v", got, err)
	}
	if _, err := textfile.Read(path, 4); err == nil || !strings.Contains(err.Error(), path+": larger than the limit of 4 bytes") {
		t.Errorf("past the limit: %v", err)
	}
	if _, err := textfile.Read(dir, 5); !errors.Is(err, textfile.ErrNotRegular) {
		t.Errorf("a directory: %v", err)
	}
	if _, err := textfile.Read(path+"x", 5); !errors.Is(err, fs.ErrNotExist) {
		t.Errorf("a missing file: %v", err)
	}
}
