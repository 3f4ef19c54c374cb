version: 1
saga: top-up
description: Put money into an account.
import: [../services.yaml]

steps:
  - name: credit
    pivot: true
    send: bank.Credit
    with:
      account: ${input.account}
      amount: ${input.amount}
