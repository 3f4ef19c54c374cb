version: 1
saga: s
participants:
  shop: {channel: shop}
steps:
  - {name: a, send: shpo.Buy, compensate: {send: bank.Refund}}
