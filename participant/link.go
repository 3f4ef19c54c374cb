package participant

import (
	"context"
	"errors"
	"sync"
	"time"

	"github.com/sagarun/sagarun/internal/rabbit"
)

// link is a connection to the broker that is made again whenever it ends.
type link struct {
	job string
	// serve uses the connection until it fails or ctx ends, and calls up once
	// it is in working order.
	serve func(ctx context.Context, conn *rabbit.Conn, up func()) error

	mu   sync.Mutex
	conn *rabbit.Conn // nil unless it is up
	err  error        // why it is down
}

func (l *link) set(conn *rabbit.Conn, err error) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.conn, l.err = conn, err
}

func (l *link) ready() error {
	l.mu.Lock()
	defer l.mu.Unlock()
	switch {
	case l.conn != nil:
		return errors.Join(l.conn.Err(), l.conn.Blocked())
	case l.err != nil:
		return l.err
	}
	return errors.New("connecting to the broker")
}

func (s *Service) keep(ctx context.Context, l *link) {
	for failures := 0; ; {
		began := time.Now()
		conn, err := s.cluster.Dial(ctx, s.config.Channel+" "+l.job)
		if err == nil {
			// A broker that has stopped answering must not hold up the shutdown.
			cancelAbort := context.AfterFunc(ctx, conn.Abort)
			err = l.serve(ctx, conn, func() {
				cancelAbort()
				l.set(conn, nil)
				if failures > 0 {
					s.log.Info("connected to the broker", "for", l.job)
				}
			})
			cancelAbort()
			_ = conn.Close()
		}
		l.set(nil, err)
		if ctx.Err() != nil {
			return
		}
		if failures++; time.Since(began) > time.Minute {
			failures = 1
		}
		s.log.Warn("cannot use the broker; trying again", "for", l.job, "error", err)
		if !sleep(ctx, backoff(failures, 100*time.Millisecond, 5*time.Second)) {
			return
		}
	}
}
