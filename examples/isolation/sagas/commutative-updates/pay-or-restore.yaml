version: 1
saga: pay-or-restore
description: Unsafe. Undoes a debit by writing the old balance back.
import: [../services.yaml]

steps:
  - name: pay
    send: bank.Debit
    with:
      account: ${input.account}
      amount: ${input.amount}
    on_reply:
      Debited:
        set:
          before: ${reply.balanceBefore}
    compensate:
      send: bank.SetBalance
      with:
        account: ${input.account}
        amount: ${data.before}

  - name: ship
    pivot: true
    send: shop.ShipOrder
    with:
      order: ${input.order}
