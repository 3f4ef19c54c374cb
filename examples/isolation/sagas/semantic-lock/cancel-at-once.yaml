version: 1
saga: cancel-at-once
description: Unsafe. Cancels an order that place-order is about to approve.
import: [../services.yaml]

steps:
  - name: cancel
    pivot: true
    send: shop.CancelOrder
    with:
      order: ${input.order}

  - name: refund
    send: bank.Credit
    with:
      account: ${input.account}
      amount: ${input.amount}
