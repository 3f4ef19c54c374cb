version: 1
saga: s
participants:
  shop: {channel: shop}
steps:
  - {name: a, send: shop.Buy, compensate: none}
