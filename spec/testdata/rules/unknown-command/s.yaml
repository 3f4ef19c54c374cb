version: 1
saga: s
participants:
  shop:
    channel: shop
    commands: {CreateTicket: {}}
steps:
  - {name: a, send: shop.CreateTiket, compensate: {send: Refund}}
