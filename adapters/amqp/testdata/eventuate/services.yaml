# The tests put a name of their own in place of each UNIQUE.
version: 1

participants:
  kitchen:
    channel: kitchen.UNIQUE
    protocol: eventuate
    commands:
      CreateTicket: {type: ftgo.kitchen.CreateTicket}
      ConfirmTicket: {type: ftgo.kitchen.ConfirmTicket}
      CancelTicket: {type: ftgo.kitchen.CancelTicket}
      Announce: {type: ftgo.kitchen.Announce}
  accounting:
    channel: accounting.UNIQUE
    protocol: eventuate
    commands:
      Authorize: {type: ftgo.accounting.Authorize}

events:
  OrderCreated: {protocol: eventuate, exchange: Order.UNIQUE, type: ftgo.order.OrderCreated}
  OrderPaid: {protocol: eventuate, exchange: Order.UNIQUE, type: ftgo.order.OrderPaid}
  Delivered: {protocol: eventuate, exchange: Delivery.UNIQUE, type: ftgo.delivery.Delivered}
