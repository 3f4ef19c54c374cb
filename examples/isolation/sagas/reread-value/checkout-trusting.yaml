version: 1
saga: checkout-trusting
description: Unsafe. Charges for the order as it was and ships it as it is.
import: [../services.yaml]

steps:
  - name: read
    send: shop.ReadOrder
    with:
      order: ${input.order}
    on_reply:
      Order:
        set:
          total: ${reply.total}
    compensate: none

  - name: pay
    send: bank.Debit
    with:
      account: ${input.account}
      amount: ${data.total}
    compensate:
      send: bank.Credit
      with:
        account: ${input.account}
        amount: ${data.total}

  - name: ship
    pivot: true
    send: shop.ShipOrder
    with:
      order: ${input.order}
