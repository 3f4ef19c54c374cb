version: 1
saga: place-order
description: Open an order, take the money and approve it. Until then it is pending.
import: [../services.yaml]

steps:
  - name: open
    send: shop.OpenOrder
    with:
      order: ${input.order}
      amount: ${input.amount}
    compensate:
      send: shop.RejectOrder
      with:
        order: ${input.order}

  - name: pay
    pivot: true
    send: bank.Debit
    with:
      account: ${input.account}
      amount: ${input.amount}

  - name: approve
    send: shop.ApproveOrder
    with:
      order: ${input.order}
