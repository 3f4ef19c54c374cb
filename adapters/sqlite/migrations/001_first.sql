-- Times are microseconds since the Unix epoch. The package internal/store
-- explains each table beside the statements that use it.

-- The migrations run together in one transaction of ours, which also keeps
-- out other processes.

-- +goose NO TRANSACTION
-- +goose Up
CREATE TABLE identity (
    one     INTEGER PRIMARY KEY CHECK (one = 1),
    id      TEXT NOT NULL,
    sandbox INTEGER NOT NULL
);

CREATE TABLE revisions (
    revision   TEXT PRIMARY KEY,
    name       TEXT NOT NULL,
    created_at INTEGER NOT NULL,
    source     BLOB NOT NULL
);

CREATE TABLE offers (
    origin   TEXT NOT NULL,
    name     TEXT NOT NULL,
    revision TEXT NOT NULL,
    seen_at  INTEGER NOT NULL,
    PRIMARY KEY (origin, name)
) WITHOUT ROWID;

CREATE TABLE sagas (
    key        INTEGER PRIMARY KEY,
    root       INTEGER,
    id         TEXT NOT NULL UNIQUE,
    name       TEXT NOT NULL,
    revision   TEXT NOT NULL,
    status     TEXT NOT NULL,
    reason     TEXT NOT NULL,
    version    INTEGER NOT NULL,
    created_at INTEGER NOT NULL,
    updated_at INTEGER NOT NULL,
    due_at     INTEGER,
    state      BLOB
);
CREATE INDEX sagas_by_group ON sagas (name, status, created_at, key);
CREATE INDEX sagas_by_due ON sagas (due_at) WHERE due_at IS NOT NULL;
CREATE INDEX sagas_by_root ON sagas (root) WHERE root IS NOT NULL;

CREATE TABLE pieces (
    saga    INTEGER NOT NULL,
    version INTEGER NOT NULL,
    piece   BLOB NOT NULL,
    PRIMARY KEY (saga, version)
);

CREATE TABLE history (
    saga    INTEGER NOT NULL,
    version INTEGER NOT NULL,
    at      INTEGER NOT NULL,
    entry   BLOB NOT NULL,
    PRIMARY KEY (saga, version)
);

CREATE TABLE counts (
    name     TEXT NOT NULL,
    revision TEXT NOT NULL,
    status   TEXT NOT NULL,
    slot     INTEGER NOT NULL,
    n        INTEGER NOT NULL,
    PRIMARY KEY (name, revision, status, slot)
) WITHOUT ROWID;

CREATE TABLE outbox (
    saga       INTEGER NOT NULL,
    seq        INTEGER NOT NULL,
    created_at INTEGER NOT NULL,
    not_before INTEGER NOT NULL,
    slack      INTEGER NOT NULL,
    problem    TEXT NOT NULL,
    message    BLOB NOT NULL,
    PRIMARY KEY (saga, seq)
);
CREATE INDEX outbox_by_time ON outbox (not_before, saga, seq);

CREATE TABLE letters (
    n          INTEGER PRIMARY KEY,
    saga       INTEGER NOT NULL,
    not_before INTEGER NOT NULL,
    input      BLOB NOT NULL
);
CREATE INDEX letters_by_time ON letters (not_before, n);

CREATE TABLE locks (
    name   TEXT NOT NULL,
    ticket INTEGER NOT NULL,
    saga   INTEGER NOT NULL,
    PRIMARY KEY (name, ticket)
) WITHOUT ROWID;
CREATE INDEX locks_by_saga ON locks (saga);

CREATE TABLE events (
    key        TEXT PRIMARY KEY,
    topic      TEXT NOT NULL,
    message_id TEXT NOT NULL,
    at         INTEGER NOT NULL,
    body       BLOB NOT NULL
);
CREATE INDEX events_by_time ON events (at);

CREATE TABLE shapes (
    topic  TEXT NOT NULL,
    fields TEXT NOT NULL,
    PRIMARY KEY (topic, fields)
) WITHOUT ROWID;

CREATE TABLE event_matches (
    event     TEXT NOT NULL REFERENCES events ON DELETE CASCADE,
    match_key TEXT NOT NULL,
    at        INTEGER NOT NULL,
    PRIMARY KEY (event, match_key)
);
CREATE INDEX event_matches_by_key ON event_matches (match_key, at);

CREATE TABLE event_uses (
    event TEXT NOT NULL REFERENCES events ON DELETE CASCADE,
    saga  INTEGER NOT NULL,
    PRIMARY KEY (event, saga)
) WITHOUT ROWID;

CREATE TABLE waits (
    saga      INTEGER NOT NULL,
    path      TEXT NOT NULL,
    name      TEXT NOT NULL,
    match_key TEXT NOT NULL,
    since     INTEGER NOT NULL,
    PRIMARY KEY (saga, path)
) WITHOUT ROWID;
CREATE INDEX waits_by_key ON waits (match_key);

CREATE TABLE parked (
    n          INTEGER PRIMARY KEY AUTOINCREMENT,
    at         INTEGER NOT NULL,
    reason     TEXT NOT NULL,
    properties BLOB NOT NULL,
    body       BLOB NOT NULL
);
