# An order is approved only if the consumer, the kitchen and the card all agree.
# This file needs no other: copy it to start a saga of your own.
version: 1
saga: create-order
description: Approve a pending order, or reject it and undo what was done.

input:
  type: object
  required: [orderId, consumerId, restaurantId, orderTotal, lineItems]
  properties:
    orderId: {type: integer}
    consumerId: {type: integer}
    restaurantId: {type: integer}
    orderTotal: {type: string}
    lineItems: {type: array}
  examples:
    - orderId: 42
      consumerId: 7
      restaurantId: 3
      orderTotal: "18.50"
      lineItems:
        - {menuItemId: m3, name: Dal, quantity: 2}

participants:
  order:
    channel: orderService
  consumer:
    channel: consumerService
  accounting:
    channel: accountingService
  kitchen:
    channel: kitchenService
    commands:
      CreateTicket:
        replies:
          CreateTicketReply:
            type: object
            required: [ticketId]
            properties:
              ticketId: {type: integer}
            examples:
              - {ticketId: 1001}
      ConfirmCreateTicket: {}
      CancelCreateTicket: {}

defaults:
  timeout: 30s
  retry: {attempts: 5}

steps:
  # The caller has already stored the order as pending, so this step is only an undo.
  - name: order-pending
    compensate:
      send: order.RejectOrder
      with:
        orderId: ${input.orderId}

  - name: verify-consumer
    send: consumer.ValidateOrderByConsumer
    with:
      consumerId: ${input.consumerId}
      orderId: ${input.orderId}
      orderTotal: ${input.orderTotal}
    compensate: none # a check leaves nothing to undo

  - name: create-ticket
    send: kitchen.CreateTicket
    with:
      orderId: ${input.orderId}
      restaurantId: ${input.restaurantId}
      lineItems: ${input.lineItems}
    on_reply:
      CreateTicketReply:
        set:
          ticketId: ${reply.ticketId}
    compensate:
      send: kitchen.CancelCreateTicket
      with:
        # By order, because the reply that holds the ticket's id may never come.
        orderId: ${input.orderId}

  # Once the card is charged, the saga only goes forward.
  - name: authorize-card
    pivot: true
    send: accounting.Authorize
    with:
      consumerId: ${input.consumerId}
      orderId: ${input.orderId}
      orderTotal: ${input.orderTotal}

  - name: confirm-ticket
    send: kitchen.ConfirmCreateTicket
    with:
      ticketId: ${data.ticketId}

  - name: approve-order
    send: order.ApproveOrder
    with:
      orderId: ${input.orderId}

output:
  ticketId: ${data.ticketId}
