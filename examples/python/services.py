"""The four services of sagas/create-order.yaml, each with a database of its own."""

import argparse
import logging
import os
import queue
import sys
import threading
from decimal import Decimal
from pathlib import Path
from sqlite3 import Connection

import pika

from participant import Handler, Json, Participant, Reply

BLOCKED_CONSUMER = 13
CLOSED_RESTAURANT = 13
CARD_LIMIT = Decimal("1000")


def approve_order(db: Connection, command: Json) -> Reply:
    db.execute("REPLACE INTO orders VALUES (?, 'APPROVED')", (command["orderId"],))
    return Reply()


def reject_order(db: Connection, command: Json) -> Reply:
    db.execute("REPLACE INTO orders VALUES (?, 'REJECTED')", (command["orderId"],))
    return Reply()


def validate_order(db: Connection, command: Json) -> Reply:
    if command["consumerId"] == BLOCKED_CONSUMER:
        return Reply("failure", "ConsumerBlocked")
    return Reply()


def create_ticket(db: Connection, command: Json) -> Reply:
    if command["restaurantId"] == CLOSED_RESTAURANT:
        return Reply("failure", "RestaurantClosed")
    row = db.execute(
        "INSERT INTO tickets (order_id, state) VALUES (?, 'PENDING')", (command["orderId"],))
    return Reply(type="CreateTicketReply", body={"ticketId": row.lastrowid})


def confirm_ticket(db: Connection, command: Json) -> Reply:
    found = db.execute(
        "UPDATE tickets SET state = 'CONFIRMED' WHERE id = ? AND state = 'PENDING'",
        (command["ticketId"],))
    return Reply() if found.rowcount else Reply("failure", "NoPendingTicket")


def cancel_ticket(db: Connection, command: Json) -> Reply:
    db.execute(
        "UPDATE tickets SET state = 'CANCELLED' WHERE order_id = ? AND state = 'PENDING'",
        (command["orderId"],))
    return Reply()


def authorize(db: Connection, command: Json) -> Reply:
    if Decimal(command["orderTotal"]) > CARD_LIMIT:
        return Reply("failure", "CardDeclined")
    db.execute("INSERT INTO charges VALUES (?, ?)", (command["orderId"], command["orderTotal"]))
    return Reply()


# Each service's tables, and its handlers by command.
SERVICES: dict[str, tuple[str, dict[str, Handler]]] = {
    "order": (
        "CREATE TABLE IF NOT EXISTS orders (id INTEGER PRIMARY KEY, state TEXT)",
        {"ApproveOrder": approve_order, "RejectOrder": reject_order},
    ),
    "consumer": ("", {"ValidateOrderByConsumer": validate_order}),
    "kitchen": (
        "CREATE TABLE IF NOT EXISTS tickets (id INTEGER PRIMARY KEY, order_id INTEGER, state TEXT)",
        {
            "CreateTicket": create_ticket,
            "ConfirmCreateTicket": confirm_ticket,
            "CancelCreateTicket": cancel_ticket,
        },
    ),
    "accounting": (
        "CREATE TABLE IF NOT EXISTS charges (order_id INTEGER, total TEXT)",
        {"Authorize": authorize},
    ),
}


def is_broker_url(text: str) -> bool:
    try:
        return text.startswith(("amqp://", "amqps://")) and bool(pika.URLParameters(text))
    except (ValueError, TypeError):  # its message may quote the password
        return False


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--broker", default=os.getenv("SAGARUN_BROKER", "amqp://localhost"),
                        help="RabbitMQ's URL (default: $SAGARUN_BROKER, or this machine)")
    parser.add_argument("--data", type=Path, default=Path(), help="directory for the databases")
    parser.add_argument("--prefix", default="", help="text to put before each queue's name")
    args = parser.parse_args()
    if not is_broker_url(args.broker):
        parser.error("the broker must be one amqp:// or amqps:// URL, its password percent-encoded")
    args.data.mkdir(parents=True, exist_ok=True)
    logging.basicConfig(level=logging.INFO, format="%(threadName)-10s %(message)s")
    logging.getLogger("pika").setLevel(logging.CRITICAL)

    failures: queue.Queue[str] = queue.Queue()

    def run(name: str) -> None:
        try:
            service = Participant(str(args.data / f"{name}.db"), *SERVICES[name])
            service.serve(args.broker, f"{args.prefix}{name}Service")
        except Exception as error:
            failures.put(f"the {name} service has stopped: {error!r}")

    for name in SERVICES:
        threading.Thread(target=run, args=(name,), name=name, daemon=True).start()
    try:
        sys.exit(failures.get())
    except KeyboardInterrupt:
        pass  # nothing is lost: what was not committed comes again


if __name__ == "__main__":
    main()
