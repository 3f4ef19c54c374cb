version: 1
saga: hold-card
description: Hold money for an order.
import: [../services.yaml]

steps:
  - name: hold
    pivot: true
    send: bank.Hold
    with:
      order: ${input.order}
      amount: ${input.amount}
