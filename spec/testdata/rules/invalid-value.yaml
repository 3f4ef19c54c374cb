version: 1
saga: s
participants:
  shop: {channel: 7, idempotent: no, declare: qourum}
on_locked: block
steps:
  - name: a
    send: shop.Buy
    with:
    retry: {attempts: 0}
    on_reply:
      "*": {outcome: sucess}
    compensate: shop.Refund
  - just a string
  - {name: c, parallel: []}
  - {name: d, send: shop.Buy, retry: 3, compensate: false}
