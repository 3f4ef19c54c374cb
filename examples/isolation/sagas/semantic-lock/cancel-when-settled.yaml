version: 1
saga: cancel-when-settled
description: Tries again for as long as the order is pending.
import: [../services.yaml]

steps:
  - name: cancel
    pivot: true
    send: shop.CancelSettledOrder
    with:
      order: ${input.order}
    on_reply:
      OrderPending: {outcome: retry}
    retry: {attempts: 20, backoff: 100ms}

  - name: refund
    send: bank.Credit
    with:
      account: ${input.account}
      amount: ${input.amount}
