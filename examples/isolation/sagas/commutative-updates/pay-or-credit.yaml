version: 1
saga: pay-or-credit
description: Undoes a debit with a credit, which commutes with other debits and credits.
import: [../services.yaml]

steps:
  - name: pay
    send: bank.Debit
    with:
      account: ${input.account}
      amount: ${input.amount}
    compensate:
      send: bank.Credit
      with:
        account: ${input.account}
        amount: ${input.amount}

  - name: ship
    pivot: true
    send: shop.ShipOrder
    with:
      order: ${input.order}
