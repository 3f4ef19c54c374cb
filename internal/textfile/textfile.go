// Package textfile turns text as editors and shells save it into plain UTF-8
// with \n line ends.
package textfile

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"syscall"
)

// ErrNotRegular is the cause when a path names a directory, pipe or device.
var ErrNotRegular = errors.New("not a regular file")

// EncodingError reports text that is neither UTF-8 nor UTF-16.
type EncodingError struct {
	Line, Column int
	Cause        string
}

func (e *EncodingError) Error() string {
	return fmt.Sprintf("line %d: %s; save the file as UTF-8", e.Line, e.Cause)
}

// SizeError reports a file longer than its limit.
type SizeError struct{ Limit int64 }

func (e *SizeError) Error() string {
	if e.Limit%(1<<20) == 0 {
		return fmt.Sprintf("larger than the limit of %d MiB", e.Limit>>20)
	}
	return fmt.Sprintf("larger than the limit of %d bytes", e.Limit)
}

// Decode accepts UTF-8 and UTF-16, with or without a byte-order mark, and any
// line ends. Its error is an *EncodingError, and comes with the text before the fault.
func Decode(raw []byte) ([]byte, error) {
	var out bytes.Buffer
	out.Grow(len(raw) + bytes.MinRead)
	_, err := out.ReadFrom(NewReader(bytes.NewReader(raw)))
	return out.Bytes(), err
}

// Read decodes a regular file of at most limit bytes. It refuses a pipe rather
// than wait on it; to accept one, open it and call ReadAll. Errors name the path.
func Read(path string, limit int64) ([]byte, error) {
	f, err := os.OpenFile(path, os.O_RDONLY|syscall.O_NONBLOCK, 0)
	if err != nil {
		return nil, err
	}
	defer func() { _ = f.Close() }()
	text, err := readRegular(f, limit)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	return text, nil
}

// ReadFS is Read for a file system. The caller adds the name to errors.
func ReadFS(fsys fs.FS, name string, limit int64) ([]byte, error) {
	// Opening a pipe blocks, and fs.FS has no flag against that.
	info, err := fs.Stat(fsys, name)
	if err != nil {
		return nil, err
	}
	if !info.Mode().IsRegular() {
		return nil, ErrNotRegular
	}
	f, err := fsys.Open(name)
	if err != nil {
		return nil, err
	}
	defer func() { _ = f.Close() }()
	return readRegular(f, limit)
}

func readRegular(f fs.File, limit int64) ([]byte, error) {
	info, err := f.Stat()
	switch {
	case err != nil:
		return nil, err
	case !info.Mode().IsRegular():
		return nil, ErrNotRegular
	case info.Size() > limit:
		return nil, &SizeError{limit}
	}
	return ReadAll(f, limit)
}

// ReadAll decodes a stream of at most limit bytes, reading one byte more at most.
func ReadAll(r io.Reader, limit int64) ([]byte, error) {
	raw, err := io.ReadAll(io.LimitReader(r, max(limit, limit+1)))
	if err != nil {
		return nil, err
	}
	if int64(len(raw)) > limit {
		return nil, &SizeError{limit}
	}
	return Decode(raw)
}
