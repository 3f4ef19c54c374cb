version: 1
tests_for: cancel-order

tests:
  - name: an approved order is refunded and cancelled
    script:
      - {expect: order.BeginCancel, with: {orderId: 42}, reply: success}
      - {expect: kitchen.BeginCancelTicket, with: {restaurantId: 3}, reply: success}
      - {expect: accounting.ReverseAuthorization, with: {orderTotal: "18.50"}, reply: success}
      - {expect: kitchen.ConfirmCancelTicket, reply: success}
      - {expect: order.ConfirmCancelOrder, reply: success}
    status: completed

  - name: an order that is not approved is left alone
    script:
      - {expect: order.BeginCancel, reply: failure}
    status: compensated

  - name: once the kitchen has begun the order stands
    script:
      - {expect: order.BeginCancel, reply: success}
      - {expect: kitchen.BeginCancelTicket, reply: failure}
      - {expect: order.UndoBeginCancel, reply: success}
    status: compensated
    reason: begin-cancel-ticket

  - name: a refused refund restores the ticket, then the order
    script:
      - {expect: order.BeginCancel, reply: success}
      - {expect: kitchen.BeginCancelTicket, reply: success}
      - {expect: accounting.ReverseAuthorization, reply: {outcome: failure, type: AccountDisabled}}
      - {expect: kitchen.UndoBeginCancelTicket, reply: success}
      - {expect: order.UndoBeginCancel, reply: success}
    status: compensated

invariants:
  - name: a refunded order is never restored
    holds: ${!("accounting.ReverseAuthorization" in succeeded && "order.UndoBeginCancel" in sent)}
  - name: a rollback leaves no order pending
    holds: ${status != "compensated" || !("order.BeginCancel" in succeeded) || "order.UndoBeginCancel" in succeeded}
