package participant

import (
	"context"
	"database/sql"
	"encoding/json"
	"fmt"
	"strconv"
	"strings"
	"time"
)

// outgoing is a reply or an event. Its JSON form is the outbox's envelope.
type outgoing struct {
	Exchange      string            `json:"exchange,omitempty"` // empty for a reply
	Key           string            `json:"key"`
	Type          string            `json:"type,omitempty"`
	ID            string            `json:"id"`
	CorrelationID string            `json:"correlation_id,omitempty"`
	Headers       map[string]string `json:"headers,omitempty"`
	Body          []byte            `json:"-"`

	seq      int64
	failures int
	err      error // how the last try to send it went
}

func (o *outgoing) isReply() bool { return o.Exchange == "" }

func (s *Service) enqueue(ctx context.Context, tx *sql.Tx, o outgoing) error {
	envelope, err := json.Marshal(o)
	if err != nil {
		return err
	}
	_, err = tx.ExecContext(ctx, "INSERT INTO participant_outbox (channel, is_reply, envelope, body, created_at) VALUES ($1, $2, $3, $4, $5)",
		s.config.Channel, o.isReply(), string(envelope), o.Body, time.Now().UnixMilli())
	return err
}

// maxRound is how many messages may await their confirms at once.
const maxRound = 512

// sendRound passes the messages that are due to send, which sets each one's
// err, and then records the results. It returns how many there were.
func (s *Service) sendRound(ctx context.Context, send func([]*outgoing)) (int, error) {
	var round []*outgoing
	scan := func(rows *sql.Rows) error {
		var o outgoing
		var envelope []byte
		if err := rows.Scan(&o.seq, &o.failures, &envelope, &o.Body); err != nil {
			return err
		}
		round = append(round, &o)
		return json.Unmarshal(envelope, &o)
	}
	const due = "SELECT seq, failures, envelope, body FROM participant_outbox WHERE channel = $1 AND due_at <= $2 ORDER BY due_at, seq LIMIT $3"
	args := []any{s.config.Channel, time.Now().UnixMilli(), maxRound}
	// What was sent is recorded even during a shutdown, to spare a repeat.
	settling := context.WithoutCancel(ctx)

	if s.db.postgres {
		// The row locks keep other instances from sending the same messages.
		err := s.db.transact(ctx, func(tx *sql.Tx) error {
			// A stricter level would fail us whenever a handler commits meanwhile.
			if _, err := tx.ExecContext(ctx, "SET TRANSACTION ISOLATION LEVEL READ COMMITTED"); err != nil {
				return err
			}
			if err := eachRow(ctx, tx, scan, due+" FOR UPDATE SKIP LOCKED", args...); err != nil {
				return err
			}
			send(round)
			return s.settle(settling, tx, round)
		})
		return len(round), err
	}
	// SQLite's one write lock must not be held while the broker takes its time.
	if err := s.db.selectAll(ctx, scan, due, args...); err != nil || len(round) == 0 {
		return 0, err
	}
	send(round)
	return len(round), s.db.transact(settling, func(tx *sql.Tx) error { return s.settle(settling, tx, round) })
}

// settle forgets the messages that were confirmed, and puts off those that the
// broker would not take, so that they hold up no others.
func (s *Service) settle(ctx context.Context, tx *sql.Tx, round []*outgoing) error {
	var sent []string
	var refused []*outgoing
	for _, o := range round {
		if o.err == nil {
			sent = append(sent, strconv.FormatInt(o.seq, 10))
		} else if !isOffline(o.err) {
			refused = append(refused, o)
		}
	}
	for _, o := range refused {
		due := time.Now().Add(backoff(o.failures+1, time.Second, time.Minute))
		if _, err := tx.ExecContext(ctx, "UPDATE participant_outbox SET failures = failures + 1, due_at = $1 WHERE seq = $2", due.UnixMilli(), o.seq); err != nil {
			return err
		}
	}
	if len(refused) > 0 {
		s.log.Warn("the broker would not take some messages; they stay in the outbox", "count", len(refused), "error", refused[0].err)
	}
	if len(sent) == 0 {
		return nil
	}
	// One parameter, since a statement for each length would flood a driver's cache.
	query, list := "DELETE FROM participant_outbox WHERE seq IN (SELECT value FROM json_each($1))", "[%s]"
	if s.db.postgres {
		query, list = "DELETE FROM participant_outbox WHERE seq = ANY ($1::text::bigint[])", "{%s}"
	}
	_, err := tx.ExecContext(ctx, query, fmt.Sprintf(list, strings.Join(sent, ",")))
	return err
}
