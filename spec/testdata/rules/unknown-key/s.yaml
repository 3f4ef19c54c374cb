version: 1
Saga: s
participants:
  shop: {channel: shop}
defaults:
  retrys: {atempts: 3}
steps:
  - name: a
    sned: shop.Buy
    colour: red
    compensation:
      send: shop.Refund
      onReply: {}
