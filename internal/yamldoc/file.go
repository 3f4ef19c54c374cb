package yamldoc

import (
	"errors"
	"io/fs"

	"github.com/sagarun/sagarun/internal/source"
	"github.com/sagarun/sagarun/internal/textfile"
)

// Unreadable turns an error from textfile into a finding about the file.
func Unreadable(file string, err error) source.Finding {
	f := source.Finding{Pos: source.Pos{File: file, Line: 1, Column: 1}, Severity: source.Error}
	if e, ok := errors.AsType[*textfile.EncodingError](err); ok {
		f.Line, f.Column = e.Line, e.Column
		f.Rule, f.Message, f.Remedy = "encoding", e.Cause, "save the file as UTF-8"
		return f
	}
	if e, ok := errors.AsType[*textfile.SizeError](err); ok {
		f.Rule, f.Message, f.Remedy = "limit", "the file is "+e.Error(), "split it into smaller files"
		return f
	}
	if e, ok := errors.AsType[*fs.PathError](err); ok {
		err = e.Err
	}
	f.Rule, f.Message, f.Remedy = "unreadable", "cannot be read: "+err.Error(), "make it a file that this user may read, or move it away"
	return f
}
