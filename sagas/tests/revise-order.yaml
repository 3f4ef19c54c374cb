version: 1
tests_for: revise-order

x-lines:
  - &order-ok
    expect: order.BeginReviseOrder
    reply: {outcome: success, type: BeginReviseOrderReply, body: {revisedOrderTotal: "31.00"}}

tests:
  - name: the card is charged the total that the order service works out
    script:
      - *order-ok
      - expect: kitchen.BeginReviseTicket
        with:
          revisedOrderLineItems: [{menuItemId: m3, quantity: 3}]
        reply: success
      - {expect: accounting.ReviseAuthorization, with: {orderTotal: "31.00"}, reply: success}
      - {expect: kitchen.ConfirmReviseTicket, reply: success}
      - {expect: order.ConfirmReviseOrder, reply: success}
    status: completed
    output: {orderTotal: "31.00"}

  - name: once the kitchen has begun the order stays as it was
    script:
      - *order-ok
      - {expect: kitchen.BeginReviseTicket, reply: failure}
      - {expect: order.UndoBeginReviseOrder, reply: success}
    status: compensated

  - name: a refused charge restores the ticket, then the order
    script:
      - *order-ok
      - {expect: kitchen.BeginReviseTicket, reply: success}
      - {expect: accounting.ReviseAuthorization, reply: {outcome: failure, type: AccountDisabled}}
      - {expect: kitchen.UndoBeginReviseTicket, reply: success}
      - {expect: order.UndoBeginReviseOrder, reply: success}
    status: compensated
    reason: AccountDisabled

invariants:
  - name: a revised charge is never left with the old order
    holds: ${!("accounting.ReviseAuthorization" in succeeded && "order.UndoBeginReviseOrder" in sent)}
  - name: a rollback leaves no order pending
    holds: ${status != "compensated" || !("order.BeginReviseOrder" in succeeded) || "order.UndoBeginReviseOrder" in succeeded}
