version: 1
tests_for: create-order

x-lines:
  - &consumer-ok {expect: consumer.ValidateOrderByConsumer, reply: success}
  - &ticket-ok
    expect: kitchen.CreateTicket
    with: {orderId: 42, restaurantId: 3}
    reply: {outcome: success, type: CreateTicketReply, body: {ticketId: 9}}

tests:
  - name: an order that everyone accepts is approved
    script:
      - *consumer-ok
      - *ticket-ok
      - {expect: accounting.Authorize, with: {orderTotal: "18.50"}, reply: success}
      - {expect: kitchen.ConfirmCreateTicket, with: {ticketId: 9}, reply: success}
      - {expect: order.ApproveOrder, with: {orderId: 42}, reply: success}
    status: completed
    output: {ticketId: 9}

  - name: an unknown consumer only rejects the order
    script:
      - {expect: consumer.ValidateOrderByConsumer, reply: failure}
      - {expect: order.RejectOrder, with: {orderId: 42}, reply: success}
    status: compensated
    reason: verify-consumer

  - name: a ticket that the kitchen refuses needs no cancelling
    script:
      - *consumer-ok
      - {expect: kitchen.CreateTicket, reply: failure}
      - {expect: order.RejectOrder, reply: success}
    status: compensated

  - name: a declined card undoes the ticket, then the order
    script:
      - *consumer-ok
      - *ticket-ok
      - {expect: accounting.Authorize, reply: {outcome: failure, type: AccountDisabled}}
      - {expect: kitchen.CancelCreateTicket, with: {orderId: 42}, reply: success}
      - {expect: order.RejectOrder, reply: success}
    status: compensated
    reason: AccountDisabled

  - name: a ticket whose reply is lost five times is cancelled
    script:
      - *consumer-ok
      - {expect: kitchen.CreateTicket, reply: none, effect: true}
      - advance: 30s
      - {expect: kitchen.CreateTicket, reply: none}
      - advance: 30s
      - {expect: kitchen.CreateTicket, reply: none}
      - advance: 30s
      - {expect: kitchen.CreateTicket, reply: none}
      - advance: 30s
      - {expect: kitchen.CreateTicket, reply: none}
      - advance: 30s
      - {expect: kitchen.CancelCreateTicket, reply: success}
      - {expect: order.RejectOrder, reply: success}
    status: compensated

  - name: after the charge a failure is tried again
    script:
      - *consumer-ok
      - *ticket-ok
      - {expect: accounting.Authorize, reply: success}
      - {expect: kitchen.ConfirmCreateTicket, reply: failure}
      - advance: 1s
      - {expect: kitchen.ConfirmCreateTicket, reply: success}
      - {expect: order.ApproveOrder, reply: success}
    status: completed

invariants:
  - name: a charged card is never left with a rejected order
    holds: ${!("accounting.Authorize" in succeeded && "order.RejectOrder" in sent)}
  - name: an order is approved only after the charge
    holds: ${!("order.ApproveOrder" in sent) || "accounting.Authorize" in succeeded}
  - name: a rollback leaves no ticket
    holds: ${status != "compensated" || !("kitchen.CreateTicket" in succeeded) || "kitchen.CancelCreateTicket" in succeeded}
  - name: a rollback always rejects the order
    holds: ${status != "compensated" || "order.RejectOrder" in succeeded}
