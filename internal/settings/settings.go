// Package settings decides each setting: a flag beats the environment, which
// beats the settings file, which beats the default.
package settings

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"log/slog"
	"os"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"time"

	"github.com/sagarun/sagarun/internal/duration"
	"github.com/sagarun/sagarun/internal/settingsfile"
	"github.com/sagarun/sagarun/internal/source"
	"github.com/sagarun/sagarun/internal/store"
)

// The names that mean something in themselves.
const (
	File          = "sagarun.yaml"
	SandboxBroker = "sandbox"
	RealStore     = "sagarun.db"
	SandboxStore  = "sagarun-sandbox.db"
)

// Settings are those in force.
type Settings struct {
	Specs, Store, Broker, Server, Listen string
	Token, ReadToken                     string
	TLSCert, TLSKey                      string

	// Zero leaves each of these to the engine.
	MaxSize, MaxBacklog   int
	KeepEvents, Retention time.Duration

	LogLevel slog.Level
	LogJSON  bool

	// File is the settings file that was read, if one was.
	File   string
	origin map[string]Origin
}

// Origin says where a setting came from. A later one beats an earlier one.
type Origin int

// The origins.
const (
	FromDefault Origin = iota
	FromFile
	FromEnvironment
	FromFlag
)

// Origin returns where the setting with this key came from.
func (s *Settings) Origin(key string) Origin { return s.origin[key] }

// Sandbox reports whether the sandbox was chosen.
func (s *Settings) Sandbox() bool { return s.Broker == SandboxBroker }

// Mode is what the store must be for the broker that is set.
func (s *Settings) Mode() store.Mode {
	if s.Sandbox() {
		return store.Sandbox
	}
	return store.Real
}

// Postgres reports whether the store is a PostgreSQL URL.
func (s *Settings) Postgres() bool { return IsPostgres(s.Store) }

// IsPostgres reports whether a store's name is a PostgreSQL URL.
func IsPostgres(store string) bool {
	return strings.HasPrefix(store, "postgres://") || strings.HasPrefix(store, "postgresql://")
}

// FileError holds what is wrong with the settings file.
type FileError struct{ Findings []source.Finding }

func (e *FileError) Error() string { return e.Findings[0].File + " has errors" }

// Load takes the flags that were given, by their key in the settings file.
func Load(flags map[string]string) (*Settings, error) {
	r := &reader{flags: flags, s: &Settings{origin: map[string]Origin{}}}
	if err := r.readFile(); err != nil {
		return nil, err
	}
	s := r.s
	s.Specs, s.TLSCert, s.TLSKey = r.path("specs", "sagas"), r.path("tls_cert", ""), r.path("tls_key", "")
	s.Broker, s.Server, s.Listen = r.text("broker"), r.text("server"), cmp.Or(r.text("listen"), "127.0.0.1:7242")
	s.Token, s.ReadToken = os.Getenv("SAGARUN_TOKEN"), os.Getenv("SAGARUN_READ_TOKEN")
	r.chooseStore()

	s.KeepEvents, s.Retention = parse(r, "keep_events", duration.Parse), parse(r, "retention", duration.Parse)
	s.MaxSize = int(parse(r, "max_size", settingsfile.ParseSize))
	s.MaxBacklog = parse(r, "max_backlog", parseBacklog)
	s.LogLevel = parse(r, "log_level", parseLevel)
	s.LogJSON = parse(r, "log_format", parseFormat)
	return s, r.err
}

// Above returns the nearest directory above dir that has a settings file, or "".
func Above(dir string) string {
	dir, err := filepath.Abs(dir)
	for err == nil && dir != filepath.Dir(dir) {
		dir = filepath.Dir(dir)
		if _, err := os.Stat(filepath.Join(dir, File)); err == nil {
			return dir
		}
	}
	return ""
}

type reader struct {
	flags, file map[string]string
	s           *Settings
	err         error
}

func (r *reader) readFile() error {
	named := r.text("config")
	path := cmp.Or(named, File)
	file, findings, err := settingsfile.Read(path)
	switch {
	case errors.Is(err, fs.ErrNotExist) && named == "":
		return nil
	case len(findings) > 0:
		return &FileError{findings}
	}
	r.file, r.s.File = file, path
	return err
}

func variable(key string) string { return "SAGARUN_" + strings.ToUpper(key) }

func (r *reader) text(key string) string {
	if text, given := r.flags[key]; given {
		r.s.origin[key] = FromFlag
		return text
	}
	if text := os.Getenv(variable(key)); text != "" {
		r.s.origin[key] = FromEnvironment
		return text
	}
	if r.file[key] != "" {
		r.s.origin[key] = FromFile
	}
	return r.file[key]
}

// path takes a path that the settings file gives, or leaves to its default, as
// relative to that file.
func (r *reader) path(key, otherwise string) string {
	path := cmp.Or(r.text(key), otherwise)
	if r.s.origin[key] > FromFile || path == "" || filepath.IsAbs(path) || strings.Contains(path, "://") {
		return path
	}
	return filepath.Join(filepath.Dir(r.s.File), path)
}

// meantForPostgres matches a mistyped URL, or libpq's or another driver's
// keywords, which would otherwise name a new SQLite file.
var meantForPostgres = regexp.MustCompile(`(?i)^\s*(jdbc:)?postgres(ql)?:|(^|[\s;])(host|server|dbname|password)\s*=|^[^/\\]+:[^/\\]+@`)

func (r *reader) chooseStore() {
	s, usual := r.s, RealStore
	if s.Sandbox() {
		if usual = SandboxStore; r.file["broker"] != "" && r.file["broker"] != SandboxBroker {
			delete(r.file, "store") // that one goes with the file's real broker
		}
	}
	s.Store = r.path("store", usual)
	switch scheme, _, isURL := strings.Cut(s.Store, "://"); {
	case s.Postgres():
	case meantForPostgres.MatchString(r.text("store")): // it may hold a password, and is not shown
		r.fail("store", errors.New("write a PostgreSQL store as a URL: postgres://user:password@host/database"))
	case isURL:
		r.fail("store", fmt.Errorf("%.20s:// is no kind of store: write the path of a SQLite file, or a postgres:// URL", scheme))
	}
	if s.origin["store"] > s.origin["server"] {
		s.Server = "" // the nearer word says to use a store
	}
}

func (r *reader) fail(key string, err error) {
	place := map[Origin]string{
		FromFlag: "--" + strings.ReplaceAll(key, "_", "-"), FromEnvironment: variable(key), FromFile: r.s.File + ": " + key,
	}[r.s.origin[key]]
	r.err = errors.Join(r.err, fmt.Errorf("%s: %w", place, err))
}

func parse[T any](r *reader, key string, read func(string) (T, error)) (v T) {
	if text := r.text(key); text != "" {
		var err error
		if v, err = read(text); err != nil {
			r.fail(key, err)
		}
	}
	return v
}

func parseBacklog(text string) (int, error) {
	n, err := strconv.Atoi(text)
	if err != nil || n < 0 {
		return 0, fmt.Errorf("%.40q is not a count: write a whole number, or 0 for no limit", text)
	}
	return cmp.Or(n, -1), nil
}

func parseLevel(text string) (level slog.Level, err error) {
	if level.UnmarshalText([]byte(text)) != nil {
		err = fmt.Errorf("%.40q is not a level: write debug, info, warn or error", text)
	}
	return level, err
}

func parseFormat(text string) (isJSON bool, err error) {
	if text != "text" && text != "json" {
		err = fmt.Errorf("%.40q is not a format: write text or json", text)
	}
	return text == "json", err
}
