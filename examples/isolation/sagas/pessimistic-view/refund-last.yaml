version: 1
saga: refund-last
description: Refunds after the pivot, when the money can no longer be taken back.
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
