// Package host runs one FTGO service: its database, its participant and its
// HTTP server.
package host

import (
	"context"
	"database/sql"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/url"
	"path/filepath"
	"strings"
	"time"

	"golang.org/x/sync/errgroup"
	_ "modernc.org/sqlite" // the driver

	"github.com/sagarun/sagarun/participant"
)

// Service is what sets one service apart from the others.
type Service struct {
	Name   string // its channel is Name followed by "Service"
	Schema string // SQL that is run at every start
	Setup  func(ctx context.Context, p *participant.Service, mux *http.ServeMux) error
}

// Options are a service's settings.
type Options struct {
	Broker string
	Dir    string // holds the database
	Listen string
	Prefix string // goes before the name of every queue and exchange
}

// Exchange is where FTGO's events go, after any prefix.
const Exchange = "ftgo.events"

// OpenDB opens the named service's database in dir.
func OpenDB(dir, name string) (*sql.DB, error) {
	path, err := filepath.Abs(filepath.Join(dir, name+".db"))
	if err != nil {
		return nil, err
	}
	dsn := url.URL{
		Scheme:   "file",
		Path:     "/" + strings.TrimPrefix(filepath.ToSlash(path), "/"),
		RawQuery: "_pragma=busy_timeout(10000)&_pragma=journal_mode(WAL)&_pragma=synchronous(FULL)&_txlock=immediate",
	}
	return sql.Open("sqlite", dsn.String())
}

// Run serves until ctx ends. It writes the HTTP server's URL to out as a line.
func Run(ctx context.Context, s Service, o Options, out io.Writer) error {
	db, err := OpenDB(o.Dir, s.Name)
	if err != nil {
		return err
	}
	defer func() { _ = db.Close() }()
	if _, err := db.ExecContext(ctx, s.Schema); err != nil {
		return fmt.Errorf("set up %s.db in %s: %w", s.Name, o.Dir, err)
	}
	p, err := participant.New(ctx, db, participant.Config{
		Channel:   o.Prefix + s.Name + "Service",
		Exchange:  o.Prefix + Exchange,
		Broker:    o.Broker,
		Retention: 30 * 24 * time.Hour,
	})
	if err != nil {
		return err
	}
	mux := http.NewServeMux()
	mux.HandleFunc("GET /readyz", func(w http.ResponseWriter, _ *http.Request) {
		if err := p.Ready(); err != nil {
			http.Error(w, err.Error(), http.StatusServiceUnavailable)
		}
	})
	if err := s.Setup(ctx, p, mux); err != nil {
		return err
	}
	listener, err := new(net.ListenConfig).Listen(ctx, "tcp", o.Listen)
	if err != nil {
		return err
	}
	_, _ = fmt.Fprintf(out, "http://%s\n", listener.Addr())

	server := &http.Server{Handler: mux, ReadHeaderTimeout: 10 * time.Second}
	group, ctx := errgroup.WithContext(ctx)
	context.AfterFunc(ctx, func() { _ = server.Close() })
	group.Go(func() error { return p.Run(ctx) })
	group.Go(func() error {
		if err := server.Serve(listener); ctx.Err() == nil {
			return err
		}
		return nil
	})
	return group.Wait()
}
