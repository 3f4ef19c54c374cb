package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"slices"

	"github.com/sagarun/sagarun/internal/batchfile"
	"github.com/sagarun/sagarun/internal/terminal"
	"github.com/sagarun/sagarun/runtime"
)

type batchReport struct {
	batchfile.Tally
	Items []batchfile.Outcome `json:"items"`
	sandboxMark
}

func (a *app) startBatch(ctx context.Context, o *startOptions) error {
	b := batchfile.Batch{MaxSize: a.maxSize(), InFlight: o.inFlight}
	if o.detach {
		b.InFlight = 0
	}
	file, total, err := a.openBatch(o.batch)
	if err == nil {
		b.Namer, err = batchfile.NewNamer(o.saga, o.id)
	}
	if err == nil && o.def == nil {
		_, _, err = a.serverSchema(ctx, o.saga)
	}
	if err == nil {
		b.Service, err = a.openStarter(ctx, o)
	}
	if err != nil {
		return err
	}

	report, bar := batchReport{Items: []batchfile.Outcome{}, sandboxMark: a.mark()}, a.err.Bar("lines")
	waiting, cancel := o.wait.limit(ctx)
	defer cancel()
	b.Note = func(text string) {
		bar.Clear()
		a.hint(text)
	}
	b.Done = func(line batchfile.Outcome) {
		report.Add(line)
		if a.json {
			report.Items = append(report.Items, line)
		}
		if a.printLine(o.batch, line, bar); waiting.Err() == nil {
			bar.Set(report.Lines, total)
		}
	}
	err = b.Run(waiting, file)
	bar.Clear()

	if slices.SortFunc(report.Items, func(x, y batchfile.Outcome) int { return cmp.Compare(x.Line, y.Line) }); a.json {
		_ = a.printJSON(&report) // run reports a failure to write
	} else {
		a.out.Line("%s", &report.Tally)
	}
	if err != nil && (waiting.Err() != nil || codeOf(err) == exitUnavailable) {
		a.hint("the batch did not finish; the same command goes on with it, and starts nothing twice")
	}
	switch {
	case err != nil && waiting.Err() == nil:
		return fmt.Errorf("--batch %s: %w", o.batch, err)
	case report.Refused > 0:
		return exitUsage
	case err != nil, report.Stuck > 0:
		return exitNotEnded
	case report.Compensated > 0:
		return exitFindings
	}
	return nil
}

// openBatch reads a regular file through once, so that one which cannot be read
// starts nothing. For a pipe the total is zero.
func (a *app) openBatch(path string) (file io.Reader, total int64, err error) {
	if path == "-" {
		return a.stdin, 0, nil
	}
	f, err := os.Open(path)
	if errors.Is(err, os.ErrNotExist) {
		return nil, 0, fmt.Errorf("--batch: there is no file %.200q; give a file with one input on each line, or - for standard input", path)
	} else if err != nil {
		return nil, 0, fmt.Errorf("--batch: %w", err)
	}
	a.onClose(func() { _ = f.Close() })
	if info, err := f.Stat(); err == nil && !info.Mode().IsRegular() && !info.IsDir() {
		return f, 0, nil
	}
	if total, err = batchfile.Count(f, a.maxSize()); err == nil {
		_, err = f.Seek(0, io.SeekStart)
	}
	if err != nil {
		return nil, 0, fmt.Errorf("--batch %s: %w", path, err)
	}
	return f, total, nil
}

// printLine names the lines that need attention.
func (a *app) printLine(path string, line batchfile.Outcome, bar *terminal.Bar) {
	text := a.err.Paint(terminal.Red, line.Refused)
	if line.Status == runtime.Compensated || line.Status == runtime.Stuck {
		text = terminal.Safe(line.ID) + " " + a.err.Paint(terminal.Yellow, string(line.Status))
	}
	if path == "-" {
		path = "stdin"
	}
	if text != "" {
		bar.Clear()
		a.err.Line("%s:%d: %s", terminal.Safe(path), line.Line, text)
	}
}
