package sqlite

import (
	"context"
	"path/filepath"
	"runtime"
	"time"

	"github.com/fsnotify/fsnotify"
)

const (
	// watchEvery bounds how long another process's work goes unnoticed.
	watchEvery = 20 * time.Millisecond
	// linger is how long polling goes on after a write to the log, which comes
	// some time before its commit shows.
	linger = time.Second
)

// Watch is for the engine. It polls, but where the system can say that the log
// is at rest it sleeps instead: a bare ticker costs near 1% of a core.
func (s *Store) Watch(ctx context.Context, changed func()) {
	var last uint64
	poll := func() {
		// The writer is the one connection on which our own commits do not show.
		_ = s.writer.use(ctx, func(c *conn) error { // the engine's own reads report failures
			if c.noteEpoch(); c.epoch != last {
				last = c.epoch
				changed()
			}
			return c.takeErr()
		})
	}
	poll() // the log exists once a connection does
	log := watchLog(s.writer.path)
	if log != nil {
		defer log.Close()
	}
	for ctx.Err() == nil {
		for until := time.Now().Add(linger); time.Now().Before(until); poll() {
			select {
			case <-ctx.Done():
				return
			case <-time.After(watchEvery):
			}
		}
		if log != nil && !awaitWrite(ctx, log) {
			log = nil
		}
	}
}

// watchLog returns nil where writes cannot be watched, or are reported late.
func watchLog(path string) *fsnotify.Watcher {
	path, err := filepath.EvalSymlinks(path)
	if err != nil || runtime.GOOS != "linux" {
		return nil
	}
	w, err := fsnotify.NewWatcher()
	if err != nil {
		return nil
	}
	if err := w.Add(path + "-wal"); err != nil {
		_ = w.Close() // it has watched nothing
		return nil
	}
	return w
}

// awaitWrite returns false if the watcher can no longer be trusted. Writes that
// came while nobody waited have been merged into one or two events.
func awaitWrite(ctx context.Context, log *fsnotify.Watcher) bool {
	select {
	case <-ctx.Done():
	case <-log.Errors: //nolint:errcheck // whatever it is, polling takes over
	case event := <-log.Events:
		return !event.Has(fsnotify.Remove) && !event.Has(fsnotify.Rename)
	}
	return false
}
