version: 1
saga: s
input:
  properties:
    id: {type: integer}
    total: {type: string}
    tags: {type: array, items: {type: string}}
participants:
  shop:
    channel: shop
    commands:
      Pay:
        payload:
          properties:
            id: {type: integer, minimum: 1}
            total: {type: number}
            speed: {enum: [slow, fast]}
            tags: {items: {type: integer}}
steps:
  - name: pay
    when: ${input.total > 500}
    notify: shop.Pay
    with:
      id: order-${input.id}
      total: ${input.total}
      speed: quick
      tags: ${input.tags}
  - {name: fixed, notify: shop.Pay, with: {id: 0}}
  - name: loop
    when: ${input.id}
    for_each: ${input.total}
    steps:
      - {name: child, call: child, with: {id: "${input.id}"}}
