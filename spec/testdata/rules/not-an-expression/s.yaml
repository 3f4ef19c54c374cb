version: 1
saga: s
participants:
  shop: {channel: shop}
steps:
  - {name: a, when: input.total > 3, sleep: 1s}
  - {name: b, when: "${input.total} > 3", sleep: 1s}
  - name: c
    when: >
      ${input.total > 3}
    sleep: 1s
  - {name: d, for_each: input.items, steps: [{name: e, sleep: 1s}]}
  - {name: f, send: shop.Buy, with: input, compensate: none}
