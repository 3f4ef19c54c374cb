package participant

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"log/slog"
	"sync"
	"sync/atomic"
	"time"

	"github.com/sagarun/sagarun/internal/rabbit"
)

// Service is one instance of a participant. On PostgreSQL any number of
// instances may share a channel and a database. Add every handler before Run;
// the methods are safe for concurrent use.
type Service struct {
	config   Config
	log      *slog.Logger
	db       *database
	cluster  *rabbit.Cluster
	commands map[string]handler
	events   map[string]handler

	started atomic.Bool
	links   atomic.Pointer[[]*link]

	wake     chan struct{} // there may be something in the outbox
	lastJoin atomic.Int64  // when a caller's own transaction last published
}

// New returns a service on db, which must be SQLite or PostgreSQL and stays
// yours to close. It creates or upgrades the tables named participant_*, and
// does not touch the broker.
func New(ctx context.Context, db *sql.DB, config Config) (*Service, error) {
	config = config.withDefaults()
	if err := config.check(); err != nil {
		return nil, fmt.Errorf("participant: %w", err)
	}
	s := &Service{
		config: config, log: config.Logger.With("channel", config.Channel),
		commands: map[string]handler{}, events: map[string]handler{}, wake: make(chan struct{}, 1),
	}
	var err error
	if s.cluster, err = rabbit.Parse(config.Broker); err != nil {
		return nil, fmt.Errorf("participant: Config.Broker: %w", err)
	}
	if s.db, err = identify(ctx, db); err != nil {
		return nil, fmt.Errorf("participant: %w", err)
	}
	err = s.Transact(ctx, func(ctx context.Context, tx *Tx) error { return s.db.migrate(ctx, tx.sql) })
	if err != nil {
		return nil, fmt.Errorf("participant: set up the participant_* tables: %w", err)
	}
	if s.db.losesCommits(ctx) {
		s.log.Warn("a power cut could take back work that was already answered: " +
			"set synchronous to FULL on SQLite, or synchronous_commit to on in PostgreSQL")
	}
	return s, nil
}

// Run handles messages and sends the outbox until ctx ends, and then waits for
// running handlers and returns nil. It outlasts outages of the broker and the
// database, logging them. It can be called once.
func (s *Service) Run(ctx context.Context) error {
	if s.started.Swap(true) {
		return errors.New("participant: Run has been called already: make another Service with New")
	}
	links := []*link{{job: "outbox", serve: s.relay}, {job: "commands", serve: s.takeCommands}}
	if len(s.events) > 0 {
		links = append(links, &link{job: "events", serve: s.takeEvents})
	}
	s.links.Store(&links)
	defer s.links.Store(nil)

	var all sync.WaitGroup
	for _, l := range links {
		all.Go(func() { s.keep(ctx, l) })
	}
	all.Go(func() { s.retryDeferred(ctx) })
	if s.config.Retention > 0 {
		all.Go(func() { s.pruneHourly(ctx) })
	}
	all.Wait()
	return nil
}

// Ready returns nil while the service is connected to the broker, with its
// queues and subscriptions in place, and otherwise says why it is not. It does
// no I/O.
func (s *Service) Ready() error {
	links := s.links.Load()
	if links == nil {
		return errors.New("participant: the service is not running")
	}
	for _, l := range *links {
		if err := l.ready(); err != nil {
			return fmt.Errorf("participant: %s: %w", l.job, err)
		}
	}
	return nil
}

// pollInterval is how soon work is noticed that nothing in this process announced.
const pollInterval = 500 * time.Millisecond
