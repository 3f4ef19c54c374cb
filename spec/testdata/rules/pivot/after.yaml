version: 1
saga: s
participants:
  shop: {channel: shop}
steps:
  - name: block
    steps:
      - {name: nested, pivot: true, send: shop.Look, compensate: none}
  - name: charge
    pivot: true
    when: ${input.pay}
    send: shop.Charge
    compensate: {send: shop.Refund}
  - {name: again, pivot: true, send: shop.Ship}
  - {name: late, send: shop.Ship, compensate: {send: shop.Recall}}
  - {name: regret, when: "${input.regret}", fail: too late}
