version: 1
saga: revise-order
description: Change the quantities of an approved order, and the amount charged for it.
import: [services.yaml]

input:
  type: object
  required: [orderId, consumerId, restaurantId, revision]
  properties:
    orderId: {type: integer}
    consumerId: {type: integer}
    restaurantId: {type: integer}
    revision:
      type: object
      required: [revisedOrderLineItems]
      properties:
        revisedOrderLineItems:
          type: array
          items:
            type: object
            required: [menuItemId, quantity]
            properties:
              menuItemId: {type: string}
              quantity: {type: integer, minimum: 0}
  examples:
    - orderId: 42
      consumerId: 7
      restaurantId: 3
      revision:
        revisedOrderLineItems:
          - {menuItemId: m3, quantity: 3}

# cancel-order takes the same key, so the two never work on one order at once.
locks:
  - order/${input.orderId}

defaults:
  timeout: 30s
  retry: {attempts: 5}

steps:
  - name: begin-revise
    send: order.BeginReviseOrder
    with: &order-revision
      orderId: ${input.orderId}
      revision: ${input.revision}
    on_reply:
      BeginReviseOrderReply:
        set:
          revisedOrderTotal: ${reply.revisedOrderTotal}
    compensate:
      send: order.UndoBeginReviseOrder
      with:
        orderId: ${input.orderId}

  - name: begin-revise-ticket
    send: kitchen.BeginReviseTicket
    with: &ticket-revision
      restaurantId: ${input.restaurantId}
      orderId: ${input.orderId}
      revisedOrderLineItems: ${input.revision.revisedOrderLineItems}
    compensate:
      send: kitchen.UndoBeginReviseTicket
      with:
        restaurantId: ${input.restaurantId}
        orderId: ${input.orderId}

  - name: revise-authorization
    pivot: true
    send: accounting.ReviseAuthorization
    with:
      consumerId: ${input.consumerId}
      orderId: ${input.orderId}
      orderTotal: ${data.revisedOrderTotal}

  - name: confirm-revise-ticket
    send: kitchen.ConfirmReviseTicket
    with: *ticket-revision

  - name: confirm-revise-order
    send: order.ConfirmReviseOrder
    with: *order-revision

output:
  orderTotal: ${data.revisedOrderTotal}
