version: 1
saga: add-item
description: Add to an order, which raises its total.
import: [../services.yaml]

steps:
  - name: add
    pivot: true
    send: shop.AddToOrder
    with:
      order: ${input.order}
      amount: ${input.amount}
