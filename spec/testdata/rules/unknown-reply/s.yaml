version: 1
saga: s
participants:
  shop:
    channel: shop
    commands:
      Create: {replies: {TicketCreated: {}}}
steps:
  - name: ticket
    send: shop.Create
    on_reply:
      TicketCraeted: {set: {id: "${reply.id}"}}
      Closed: {outcome: failure}
    compensate: none
  - name: child
    call: child
    on_reply:
      Done: {set: {n: "${reply.n}"}}
output: ["${data.id}", "${data.n}"]
