version: 1
saga: refund-first
description: Unsafe. Shows a refund that it may yet have to take back.
import: [../services.yaml]

steps:
  - name: refund
    send: bank.Credit
    with:
      account: ${input.account}
      amount: ${input.amount}
    compensate:
      send: bank.TakeBack
      with:
        account: ${input.account}
        amount: ${input.amount}

  - name: cancel
    pivot: true
    send: shop.CancelOrder
    with:
      order: ${input.order}
