version: 1
tests_for: create-order-events

x-order: &order {orderId: 42}

tests:
  - name: an order that everyone accepts is approved
    script:
      - {event: OrderCreated, with: *order}
      - {event: ConsumerVerified, with: *order}
      - {event: TicketCreated, with: *order}
      - {event: CardAuthorized, with: *order}
      - {event: TicketConfirmed, with: *order}
      - {event: OrderApproved, with: *order}
    status: completed

  - name: a declined card rejects the order, in whatever order the events are seen
    script:
      - {event: CardDeclined, with: *order}
      - {event: TicketCreated, with: *order}
      - {event: OrderRejected, with: *order}
      - {event: OrderCreated, with: *order}
      - {event: ConsumerVerified, with: *order}
    status: compensated

  - name: silence from accounting is noticed
    script:
      - {event: OrderCreated, with: *order}
      - {event: TicketCreated, with: *order}
      - {event: ConsumerVerified, with: *order}
      - advance: 1m
    status: stuck
    reason: accounting owes
