version: 1
saga: hold-card-logged
description: Record a hold, which stands unless a release is on record.
import: [../services.yaml]

steps:
  - name: hold
    pivot: true
    send: bank.LogHold
    with:
      order: ${input.order}
      amount: ${input.amount}
