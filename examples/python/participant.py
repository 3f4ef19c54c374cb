"""A saga participant on pika and sqlite3, written from the wire format alone."""

import json
import logging
import sqlite3
import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from decimal import Decimal
from typing import Any

import pika
import pika.exceptions

log = logging.getLogger(__name__)

Json = dict[str, Any]


@dataclass(frozen=True)
class Reply:
    """An answer to a command. The default is a bare success."""

    outcome: str = "success"
    type: str | None = None
    body: Json = field(default_factory=dict)


@dataclass(frozen=True)
class Command:
    id: str
    type: str
    body: bytes
    reply_to: str | None
    undoes: str | None


# A handler works in the open transaction, and must not commit it.
Handler = Callable[[sqlite3.Connection, Json], Reply]

TABLES = """
CREATE TABLE IF NOT EXISTS answers (
    message_id TEXT PRIMARY KEY, outcome TEXT NOT NULL, type TEXT, body TEXT NOT NULL,
    undone INTEGER NOT NULL DEFAULT 0);
CREATE TABLE IF NOT EXISTS outbox (
    seq INTEGER PRIMARY KEY, message_id TEXT NOT NULL, reply_to TEXT NOT NULL);
"""


class Participant:
    """Answers the commands on one queue, each in one transaction."""

    def __init__(self, database: str, tables: str, handlers: Mapping[str, Handler]) -> None:
        self.handlers = handlers
        self.db = sqlite3.connect(database, isolation_level=None)
        self.db.executescript("PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL;")
        self.db.executescript(TABLES + tables)

    def take(self, command: Command) -> None:
        """Rule 1: the work and its answer are stored together, and only once."""
        with self.db:
            self.db.execute("BEGIN IMMEDIATE")
            seen = self.db.execute("SELECT 1 FROM answers WHERE message_id = ?", (command.id,))
            if seen.fetchone() is None:
                reply = self.undo(command) if command.undoes else self.work(command)
                self.store(command.id, reply)
            if command.reply_to:
                self.db.execute(
                    "INSERT INTO outbox (message_id, reply_to) VALUES (?, ?)",
                    (command.id, command.reply_to))

    def undo(self, command: Command) -> Reply:
        """Rule 2: undo only what was done, and bar an action that has yet to come."""
        assert command.undoes
        action = self.db.execute(
            "SELECT outcome, undone FROM answers WHERE message_id = ?", (command.undoes,)
        ).fetchone()
        if action is None:
            self.store(command.undoes, Reply("failure", "AlreadyUndone"))
        if action != ("success", 0):
            return Reply()
        reply = self.work(command)
        if reply.outcome == "success":
            self.db.execute("UPDATE answers SET undone = 1 WHERE message_id = ?", (command.undoes,))
        return reply

    def work(self, command: Command) -> Reply:
        """Runs the handler, and keeps its writes only if it succeeds."""
        handler = self.handlers.get(command.type)
        if handler is None:
            return Reply("failure", "UnknownCommand")
        self.db.execute("SAVEPOINT work")
        try:
            reply = handler(self.db, json.loads(command.body, parse_float=Decimal))
        except Exception:
            log.exception("%s failed", command.type)
            reply = Reply("retry")
        if reply.outcome != "success":
            self.db.execute("ROLLBACK TO work")
        log.info("%s: %s", command.type, reply.outcome)
        return reply

    def store(self, message_id: str, reply: Reply) -> None:
        self.db.execute(
            "INSERT INTO answers (message_id, outcome, type, body) VALUES (?, ?, ?, ?)",
            (message_id, reply.outcome, reply.type, json.dumps(reply.body)))

    def send_replies(self, channel: Any) -> None:
        """Rule 3: a reply leaves the outbox only when the broker has confirmed it."""
        for seq, message_id, reply_to, outcome, reply_type, body in self.db.execute(
            "SELECT seq, message_id, reply_to, outcome, type, body"
            " FROM outbox JOIN answers USING (message_id) ORDER BY seq"
        ).fetchall():
            properties = pika.BasicProperties(
                correlation_id=message_id, type=reply_type, headers={"saga-outcome": outcome},
                content_type="application/json", delivery_mode=2)
            try:
                channel.basic_publish("", reply_to, body, properties, mandatory=True)
            except (pika.exceptions.UnroutableError, pika.exceptions.NackError):
                continue  # its queue is missing or full for now
            self.db.execute("DELETE FROM outbox WHERE seq = ?", (seq,))

    def serve(self, broker: str, queue: str) -> None:
        """Takes commands for ever, and outlasts the broker's outages."""
        while True:
            try:
                with pika.BlockingConnection(pika.URLParameters(broker)) as connection:
                    self.consume(connection.channel(), queue)
            except (pika.exceptions.AMQPError, OSError) as error:
                log.warning("cannot use the broker; trying again: %r", error)
            time.sleep(1)

    def consume(self, channel: Any, queue: str) -> None:
        channel.queue_declare(queue, durable=True, arguments={"x-queue-type": "quorum"})
        channel.basic_qos(prefetch_count=32)
        channel.confirm_delivery()
        log.info("listening on %s", queue)
        for delivery, properties, body in channel.consume(queue, inactivity_timeout=1):
            if delivery and properties.message_id:
                undoes = (properties.headers or {}).get("saga-undoes")
                self.take(Command(
                    properties.message_id, properties.type, body, properties.reply_to, undoes))
                channel.basic_ack(delivery.delivery_tag)
            elif delivery:
                log.error("rejecting a message that has no message_id")
                channel.basic_reject(delivery.delivery_tag, requeue=False)
            self.send_replies(channel)
