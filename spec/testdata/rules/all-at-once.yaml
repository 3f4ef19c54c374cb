version: 1
saga: s
participants:
  shop: {channel: shop}
steps:
  - name: a
    send: shpo.Buy
    with: {id: ${input.id}}
    timeout: soon
    compensate: none
  - name: a
    sleeep: 1s
  - name: c
    set:
      total: ${input.total +}
