version: 1
saga: outcome
participants: {shop: {channel: shop}}
steps:
  - name: a
    send: shop.Create
    pivot: true
    on_reply:
      success: {set: {id: "${reply.id}"}}
