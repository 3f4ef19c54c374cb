version: 1
saga: withdraw-by-value
description: A large withdrawal waits its turn. A small one does not.
import: [../services.yaml]

locks:
  - key: account/${input.account}
    when: ${input.amount > 500}

steps:
  - name: debit
    pivot: true
    send: bank.Debit
    with:
      account: ${input.account}
      amount: ${input.amount}
