version: 1
saga: s
input: {properties: {orderId: {}, gift: {type: boolean}, lines: {}}}
participants:
  shop:
    channel: shop
    commands:
      Do: {}
      Pay:
        replies: {Paid: {}, Free: {}}
        failures: {Declined: {}}
steps:
  - {name: early, set: {a: "${data.ticketId}"}}
  - name: first
    compensate: {send: shop.Do, with: {id: "${data.ticketId}"}}
  - {name: ticket, set: {ticketId: 1, twice: "${data.ticketId * 2}"}}
  - {name: slips, set: {b: "${data.ticketID}", c: "${data.orderId}", d: "${data.?tiketId.orValue(0)}"}}
  - {name: wrap, when: "${input.gift}", set: {paper: red}}
  - {name: post, set: {e: "${data.paper}"}}
  - {name: plain, when: "${!input.gift}", set: {f: "${data.paper}"}}
  - name: both
    parallel:
      - {name: left, set: {left: 1}}
      - {name: right, set: {right: "${data.left}"}}
  - name: lines
    for_each: ${input.lines}
    steps:
      - {name: pack, set: {box: "${item}"}}
  - {name: boxes, set: {g: "${data.box}"}}
  - name: pay
    send: shop.Pay
    on_reply:
      Paid: {set: {receipt: "${reply.id}"}}
      Declined: {set: {why: "${reply.why}"}}
    compensate:
      send: shop.Do
      on_reply: {"*": {set: {refund: 1}}}
output:
  receipt: ${data.receipt}
  why: ${data.why}
  refund: ${data.refund}
