// Package audit checks that FTGO's four databases tell the same story. It reads
// their tables directly and shares no logic with the services.
package audit

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"os"
	"path/filepath"

	"github.com/sagarun/sagarun/examples/ftgo/internal/host"
)

// Books is the four databases, attached to one connection.
type Books struct{ db *sql.DB }

// Open opens the databases in dir.
func Open(ctx context.Context, dir string) (*Books, error) {
	for _, name := range []string{"order", "consumer", "kitchen", "accounting"} {
		if _, err := os.Stat(filepath.Join(dir, name+".db")); err != nil {
			return nil, err
		}
	}
	db, err := host.OpenDB(dir, "order")
	if err != nil {
		return nil, err
	}
	db.SetMaxOpenConns(1)
	for _, name := range []string{"consumer", "kitchen", "accounting"} {
		if _, err := db.ExecContext(ctx, "ATTACH ? AS "+name, filepath.Join(dir, name+".db")); err != nil {
			return nil, errors.Join(err, db.Close())
		}
	}
	return &Books{db}, nil
}

// Close closes the databases.
func (b *Books) Close() error { return b.db.Close() }

// story joins all that is known about each order.
const story = `
WITH entries AS (
	SELECT body ->> 'orderId' AS id, CAST(e.id AS INTEGER) AS payer, type, version,
		CAST(replace(body ->> 'amount', '.', '') AS INTEGER) AS amount
	FROM accounting.participant_events e WHERE body ->> 'orderId' IS NOT NULL
), charges AS (
	-- SQLite takes the bare columns from the row that has the max.
	SELECT id, payer, amount, max(version), sum(type = 'Authorized') AS authorized, sum(type = 'Reversed') AS reversed
	FROM entries GROUP BY id
), story AS (
	SELECT id, o.state, o.total, o.consumer_id, t.state AS ticket, t.line_items IS o.line_items AS same_lines,
		payer, amount, ifnull(authorized, 0) AS authorized, ifnull(reversed, 0) AS reversed
	FROM orders o FULL JOIN kitchen.tickets t USING (id) FULL JOIN charges USING (id)
)`

// rules pairs each fault with the condition that finds it.
var rules = []struct{ fault, condition string }{
	{"has a ticket or a charge but does not exist", "state IS NULL"},
	{"is still pending", "state LIKE '%PENDING' OR ticket LIKE '%PENDING'"},
	{"is approved without a confirmed ticket", `state = 'APPROVED' AND ifnull(ticket, '') NOT IN
		('AWAITING_ACCEPTANCE', 'ACCEPTED', 'PREPARING', 'READY_FOR_PICKUP', 'PICKED_UP')`},
	{"is approved without exactly one standing authorisation", "state = 'APPROVED' AND (authorized <> 1 OR reversed <> 0)"},
	{"is approved for an unknown consumer", "state = 'APPROVED' AND consumer_id NOT IN (SELECT id FROM consumer.consumers)"},
	{"has a ticket for other dishes", "ticket IS NOT NULL AND state IS NOT NULL AND NOT same_lines"},
	{"is charged another amount, or to someone else", "amount <> total OR payer <> consumer_id"},
	{"is rejected but has a live ticket", "state = 'REJECTED' AND ticket <> 'REJECTED'"},
	{"is rejected but was charged", "state = 'REJECTED' AND authorized > 0"},
	{"is cancelled but its ticket is not", "state = 'CANCELLED' AND ticket IS NOT 'CANCELLED'"},
	{"is cancelled without exactly one charge and one reversal", "state = 'CANCELLED' AND (authorized <> 1 OR reversed <> 1)"},
}

// Faults returns a sentence for each disagreement. While sagas are running
// there will be some.
func (b *Books) Faults(ctx context.Context) ([]string, error) {
	query := story + " SELECT 0, '' WHERE FALSE"
	for _, r := range rules {
		query += fmt.Sprintf(" UNION ALL SELECT id, '%s' FROM story WHERE %s", r.fault, r.condition)
	}
	rows, err := b.db.QueryContext(ctx, query)
	if err != nil {
		return nil, err
	}
	defer rows.Close()
	var faults []string
	for rows.Next() {
		var id int64
		var fault string
		if err := rows.Scan(&id, &fault); err != nil {
			return nil, err
		}
		faults = append(faults, fmt.Sprintf("order %d %s", id, fault))
	}
	return faults, rows.Err()
}

// Unsettled counts the messages that the services have yet to send, or have
// set aside because a handler failed.
func (b *Books) Unsettled(ctx context.Context) (n int, err error) {
	query := "SELECT 0"
	for _, db := range []string{"main", "consumer", "kitchen", "accounting"} {
		query += fmt.Sprintf(" + (SELECT count(*) FROM %[1]s.participant_outbox) + (SELECT count(*) FROM %[1]s.participant_deferred)", db)
	}
	err = b.db.QueryRowContext(ctx, query).Scan(&n)
	return n, err
}
