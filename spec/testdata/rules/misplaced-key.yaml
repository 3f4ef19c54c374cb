version: 1
saga: s
participants:
  shop: {channel: shop}
steps:
  - name: two
    send: shop.Buy
    set: {a: 1}
    compensate: none
  - name: nap
    sleep: 1s
    timeout: 2s
  - name: block
    steps: [{name: inner, sleep: 1s}]
    compensate: {send: shop.Refund}
  - name: loop
    for_each: [1]
