package participant

import (
	"context"
	"database/sql"
	"fmt"
	"strings"
)

// migrations[n] takes the tables from version n to n+1. Times are Unix
// milliseconds. Rows name their queue or channel, so services can share a
// database.
var migrations = []string{`
CREATE TABLE participant_inbox (
	queue       TEXT NOT NULL,
	id          TEXT NOT NULL,
	outcome     TEXT NOT NULL,
	reply_type  TEXT NOT NULL,
	reply       {bytes} NOT NULL,
	undone      BOOLEAN NOT NULL DEFAULT FALSE,
	permanent   BOOLEAN NOT NULL DEFAULT FALSE,
	received_at BIGINT NOT NULL,
	PRIMARY KEY (queue, id)
);
CREATE INDEX participant_inbox_age ON participant_inbox (queue, received_at) WHERE NOT permanent;
CREATE TABLE participant_outbox (
	seq        {serial},
	channel    TEXT NOT NULL,
	is_reply   BOOLEAN NOT NULL,
	envelope   TEXT NOT NULL,
	body       {bytes} NOT NULL,
	failures   INTEGER NOT NULL DEFAULT 0,
	due_at     BIGINT NOT NULL DEFAULT 0,
	created_at BIGINT NOT NULL
);
CREATE INDEX participant_outbox_due ON participant_outbox (channel, due_at, seq);
CREATE TABLE participant_deferred (
	queue    TEXT NOT NULL,
	id       TEXT NOT NULL,
	type     TEXT NOT NULL,
	message  TEXT NOT NULL,
	error    TEXT NOT NULL,
	failures INTEGER NOT NULL,
	due_at   BIGINT NOT NULL,
	PRIMARY KEY (queue, id)
);
CREATE INDEX participant_deferred_due ON participant_deferred (queue, due_at);
CREATE TABLE participant_events (
	aggregate   TEXT NOT NULL,
	id          TEXT NOT NULL,
	version     BIGINT NOT NULL,
	type        TEXT NOT NULL,
	body        TEXT NOT NULL,
	message_id  TEXT NOT NULL,
	reply_type  TEXT,
	reply       {bytes},
	appended_at BIGINT NOT NULL,
	PRIMARY KEY (aggregate, id, version)
)`}

// migrate brings the tables up to date. When they are, it changes nothing, so
// a service can run under a role that may not create tables.
func (d *database) migrate(ctx context.Context, tx *sql.Tx) error {
	// AUTOINCREMENT keeps SQLite from reusing the number of a sent message,
	// which a second process might be about to delete.
	types := strings.NewReplacer("{bytes}", "BLOB", "{serial}", "INTEGER PRIMARY KEY AUTOINCREMENT")
	existsQuery := "SELECT count(*) > 0 FROM sqlite_schema WHERE name = 'participant_schema'"
	if d.postgres {
		types = strings.NewReplacer("{bytes}", "BYTEA", "{serial}", "BIGINT GENERATED ALWAYS AS IDENTITY PRIMARY KEY")
		existsQuery = "SELECT count(*) > 0 FROM pg_tables WHERE schemaname = current_schema() AND tablename = 'participant_schema'"
		// Instances that start together take turns, and each sees what the last did.
		err := execAll(ctx, tx, "SET TRANSACTION ISOLATION LEVEL READ COMMITTED; SELECT pg_advisory_xact_lock(hashtext('participant_schema'))")
		if err != nil {
			return err
		}
	}
	var exists bool
	if err := tx.QueryRowContext(ctx, existsQuery).Scan(&exists); err != nil {
		return err
	}
	if !exists {
		err := execAll(ctx, tx, "CREATE TABLE participant_schema (version INTEGER NOT NULL); INSERT INTO participant_schema VALUES (0)")
		if err != nil {
			return err
		}
	}
	var version int
	if err := tx.QueryRowContext(ctx, "SELECT version FROM participant_schema").Scan(&version); err != nil {
		return err
	}
	if version > len(migrations) {
		return fmt.Errorf("they are at version %d and this program knows only %d: upgrade it", version, len(migrations))
	}
	for _, script := range migrations[version:] {
		if err := execAll(ctx, tx, types.Replace(script)+"; UPDATE participant_schema SET version = version + 1"); err != nil {
			return err
		}
	}
	return nil
}

func execAll(ctx context.Context, tx *sql.Tx, script string) error {
	for statement := range strings.SplitSeq(script, ";") {
		if _, err := tx.ExecContext(ctx, statement); err != nil {
			return err
		}
	}
	return nil
}
