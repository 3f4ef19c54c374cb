# The services that cancel-order and revise-order share.
version: 1

x-ids: &ids
  orderId: {type: integer}
  consumerId: {type: integer}
  restaurantId: {type: integer}

x-schemas:
  order: &order
    type: object
    required: [orderId]
    properties: *ids
  ticket: &ticket
    type: object
    required: [orderId, restaurantId]
    properties: *ids
  charge: &charge
    type: object
    required: [orderId, consumerId, orderTotal]
    properties:
      <<: *ids
      orderTotal: {type: string}

participants:
  order:
    channel: orderService
    commands:
      BeginCancel: {payload: *order}
      UndoBeginCancel: {payload: *order}
      ConfirmCancelOrder: {payload: *order}
      BeginReviseOrder:
        replies:
          BeginReviseOrderReply:
            type: object
            required: [revisedOrderTotal]
            properties:
              revisedOrderTotal: {type: string}
            examples:
              - {revisedOrderTotal: "27.75"}
      UndoBeginReviseOrder: {payload: *order}
      ConfirmReviseOrder: {}

  kitchen:
    channel: kitchenService
    commands:
      BeginCancelTicket: {payload: *ticket}
      UndoBeginCancelTicket: {payload: *ticket}
      ConfirmCancelTicket: {payload: *ticket}
      BeginReviseTicket: {}
      UndoBeginReviseTicket: {payload: *ticket}
      ConfirmReviseTicket: {}

  accounting:
    channel: accountingService
    commands:
      ReverseAuthorization:
        payload: *charge
        failures:
          AccountDisabled: {}
      ReviseAuthorization:
        payload: *charge
        failures:
          AccountDisabled: {}
