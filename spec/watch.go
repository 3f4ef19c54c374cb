package spec

import (
	"context"
	"maps"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/fsnotify/fsnotify"

	"github.com/sagarun/sagarun/internal/source"
	"github.com/sagarun/sagarun/spec/internal/specdir"
)

const (
	// settleTime is how long files must stay as they are before they are read,
	// so that a save in several steps is seen whole.
	settleTime = 150 * time.Millisecond
	// maxSettles keeps a file that never rests from holding up the others.
	maxSettles = 20
	// pollEvery catches what notifications miss: a swapped link to the
	// directory, its return after vanishing, and network file systems.
	pollEvery = time.Second
	// pollShare stretches the interval for a large directory, so that polling
	// takes about this fraction of the time at most.
	pollShare    = 500
	maxPollEvery = 10 * time.Second
)

// Watch calls changed whenever the content of dir changes, until ctx ends. last
// is the catalog in use; a change since it was loaded is reported too. The
// findings are all those of the new content.
//
// A saga whose new text has errors keeps its last good revision in next, and
// one whose file is deleted goes. While the directory cannot be read, all stay.
func Watch(ctx context.Context, dir string, last *Catalog, changed func(next *Catalog, findings []Finding)) {
	if last == nil {
		last = &Catalog{}
	}
	w := &watcher{dir: dir, last: last, changed: changed}
	// Without notifications, as when the system has run out, polling does it all.
	if notifier, err := fsnotify.NewWatcher(); err == nil {
		defer func() { _ = notifier.Close() }()
		w.notifier, w.events, w.errors = notifier, notifier.Events, notifier.Errors
	}
	for touched := false; ctx.Err() == nil; {
		began := time.Now()
		now := w.scan()
		pause := min(max(pollEvery, time.Since(began)*pollShare), maxPollEvery)
		if touched || !maps.Equal(now, w.last.stamps) {
			if w.settle(ctx, now) {
				w.reload()
			}
		}
		touched = w.wait(ctx, pause)
	}
}

type watcher struct {
	dir     string
	last    *Catalog
	changed func(*Catalog, []Finding)

	notifier *fsnotify.Watcher
	events   <-chan fsnotify.Event
	errors   <-chan error
}

// scan stamps every file that a load would read, and watches their directories.
func (w *watcher) scan() map[string]string {
	d, err := specdir.Open(w.dir)
	var listing *specdir.Listing
	if err == nil {
		listing, err = d.List()
	}
	if err != nil {
		return map[string]string{"": err.Error()}
	}
	w.follow(d, listing.Dirs)
	stamps := map[string]string{}
	for _, name := range slices.AppendSeq(listing.Files, maps.Keys(w.last.stamps)) {
		if _, done := stamps[name]; !done && name != "" {
			stamps[name] = d.Stamp(name)
		}
	}
	return stamps
}

func (w *watcher) follow(d *specdir.Dir, dirs []string) {
	if w.notifier == nil {
		return
	}
	stale := map[string]bool{}
	for _, path := range w.notifier.WatchList() {
		stale[path] = true
	}
	for _, dir := range dirs {
		path := d.OnDisk(dir)
		if !stale[path] {
			_ = w.notifier.Add(path) // polling covers a failure
		}
		delete(stale, path)
	}
	for path := range stale {
		_ = w.notifier.Remove(path)
	}
}

// wait returns when it is time to scan. It reports whether a spec file was
// touched, which metadata alone may not show.
func (w *watcher) wait(ctx context.Context, pause time.Duration) bool {
	timer := time.NewTimer(pause)
	defer timer.Stop()
	for soon := false; ; {
		select {
		case <-ctx.Done():
			return false
		case <-timer.C:
			return false
		case <-w.errors: //nolint:errcheck // whichever it is, events were lost
			return true
		case event := <-w.events:
			name := filepath.Base(event.Name)
			if !specdir.Ignored(name) && (specdir.IsYAML(name) || strings.HasSuffix(name, ".json")) {
				return true
			}
			// It may be a new directory or a swapped link, or only a neighbour's log.
			if !soon && event.Has(fsnotify.Create|fsnotify.Rename|fsnotify.Remove) {
				soon = true
				timer.Reset(settleTime)
			}
		}
	}
}

// settle waits until two scans agree. It returns false if ctx ends first.
func (w *watcher) settle(ctx context.Context, before map[string]string) bool {
	for range maxSettles {
		rest := time.After(settleTime)
		for resting := true; resting; {
			select {
			case <-ctx.Done():
				return false
			case <-w.events: // the load that follows covers it
			case <-rest:
				resting = false
			}
		}
		now := w.scan()
		if maps.Equal(before, now) {
			break
		}
		before = now
	}
	return true
}

func (w *watcher) reload() {
	next, err := Load(w.dir)
	if err != nil {
		kept := *w.last
		next = &kept
		next.stamps, next.digest = map[string]string{"": err.Error()}, err.Error()
		next.findings = []Finding{{
			Pos: source.Pos{File: w.dir, Line: 1, Column: 1}, Severity: source.Error, Rule: "unreadable",
			Message: err.Error(), Remedy: "put the directory back; until then the sagas stay as they were",
		}}
	} else {
		next.keepLastGood(w.last)
	}
	same := next.digest == w.last.digest
	if w.last = next; !same {
		w.changed(next, next.Findings())
	}
}

// keepLastGood carries over each saga that errors have taken away. A file cut
// short may not even say which saga it holds, so its path counts as well.
func (c *Catalog) keepLastGood(last *Catalog) {
	for name, old := range last.sound {
		_, sound := c.sound[name]
		_, invalid := c.invalid[name]
		if !sound && (invalid || c.broken[old.path]) {
			c.sound[name] = old
		}
	}
}
