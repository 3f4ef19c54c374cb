version: 1
saga: s
participants: {shop: {channel: shop}}
defaults: {timeout: 30s}
steps:
  - name: ticket
    send: shop.Create
    on_reply:
      Created: {set: {ticketId: "${reply.id}"}}
    compensate:
      send: shop.Cancel
      with:
        id: ${data.ticketId}
