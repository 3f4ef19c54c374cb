version: 1
saga: s
participants: {shop: {channel: shop}}
steps:
  - name: both
    parallel:
      - {name: left, set: {price: 1}}
      - name: right
        steps:
          - name: quote
            send: shop.Quote
            on_reply: {"*": {set: {price: "${reply.price}"}}}
            compensate: none
