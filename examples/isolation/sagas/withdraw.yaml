version: 1
saga: withdraw
description: Take money out of an account, if it is there.
import: [services.yaml]

steps:
  - name: debit
    pivot: true
    send: bank.Debit
    with:
      account: ${input.account}
      amount: ${input.amount}
