version: 1
saga: t
participants:
  shop: {channel: shop}
steps:
  - {name: a, send: shop.Buy, compensate: none}
