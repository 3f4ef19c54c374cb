version: 1
saga: s
participants: {shop: {channel: shop}}
steps:
  - {name: reserve, send: shop.Reserve}
  - {name: pay, send: shop.Pay, pivot: true}
  - {name: ship, send: shop.Ship}
