version: 1
saga: cancel-order
description: Cancel an approved order and refund it, unless the kitchen has begun.
import: [services.yaml]

input:
  type: object
  required: [orderId, consumerId, restaurantId, orderTotal]
  properties:
    orderId: {type: integer}
    consumerId: {type: integer}
    restaurantId: {type: integer}
    orderTotal: {type: string}
  examples:
    - {orderId: 42, consumerId: 7, restaurantId: 3, orderTotal: "18.50"}

# revise-order takes the same key, so the two never work on one order at once.
locks:
  - order/${input.orderId}

defaults:
  timeout: 30s
  retry: {attempts: 5}

steps:
  - name: begin-cancel
    send: order.BeginCancel
    with: &order
      orderId: ${input.orderId}
    compensate:
      send: order.UndoBeginCancel
      with: *order

  - name: begin-cancel-ticket
    send: kitchen.BeginCancelTicket
    with: &ticket
      restaurantId: ${input.restaurantId}
      orderId: ${input.orderId}
    compensate:
      send: kitchen.UndoBeginCancelTicket
      with: *ticket

  - name: reverse-authorization
    pivot: true
    send: accounting.ReverseAuthorization
    with:
      consumerId: ${input.consumerId}
      orderId: ${input.orderId}
      orderTotal: ${input.orderTotal}

  - name: confirm-cancel-ticket
    send: kitchen.ConfirmCancelTicket
    with: *ticket

  - name: confirm-cancel-order
    send: order.ConfirmCancelOrder
    with: *order
