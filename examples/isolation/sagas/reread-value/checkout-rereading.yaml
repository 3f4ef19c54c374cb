version: 1
saga: checkout-rereading
description: Ships only if the order is still the one that was paid for.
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
          version: ${reply.version}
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
    send: shop.ShipUnchangedOrder
    with:
      order: ${input.order}
      version: ${data.version}
