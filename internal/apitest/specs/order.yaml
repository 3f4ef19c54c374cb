version: 1
saga: order
description: Goes as its input says.
input:
  type: object
  properties:
    total: {type: string}
  examples: [{total: "1.50"}]
participants:
  shop: {channel: shop}
defaults:
  recovery: {attempts: 2, backoff: 1ms}
locks:
  - {key: "order/${input.lock}", when: "${has(input.lock)}"}
steps:
  - name: reserve
    send: shop.Reserve
    with: ${input}
    compensate: {send: shop.Release}
  - name: approval
    when: ${has(input.hold)}
    wait: Approved
    set: {approval: "${event}"}
  - name: charge
    pivot: true
    send: shop.Charge
    with: ${input}
  - name: ship
    send: shop.Ship
    with: ${input}
    on_reply:
      "*": {set: {shipped: "${reply}"}}
output: ${input}
