version: 1
saga: s
events:
  OrderPaid: {}
start_on: {event: OrderPayed}
steps:
  - {name: a, wait: Shipped}
