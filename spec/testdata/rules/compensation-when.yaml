version: 1
saga: s
participants: {shop: {channel: shop}}
steps:
  - name: ticket
    send: shop.Create
    timeout: 30s
    on_reply:
      Created: {set: {ticketId: "${reply.id}"}}
    compensate:
      when: ${has(data.ticketId)}
      send: shop.Cancel
      with:
        id: ${data.ticketId}
