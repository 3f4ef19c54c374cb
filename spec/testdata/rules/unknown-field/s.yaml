version: 1
saga: s
input:
  type: object
  properties:
    orderId: {type: integer}
    lines: {type: array, items: {$ref: "#/$defs/line"}}
  $defs:
    line: {properties: {sku: {type: string}}}
participants:
  shop:
    channel: shop
    commands:
      Create: {replies: {Created: {properties: {ticketId: {}, owner: {properties: {name: {}}}}}}}
events:
  Paid: {schema: {properties: {orderId: {}, amount: {}}}}
locks: ["order/${input.orderID}"]
steps:
  - name: ticket
    send: shop.Create
    with:
      count: ${input.lines.length}
      skus: ${input.lines.map(l, l.skuu)}
      saga: ${saga.uuid}
      maybe: ${input.?order_id.orValue(0)}
    on_reply:
      Created: {set: {id: "${reply.id}", owner: "${reply.owner}"}}
    compensate: none
  - name: paid
    wait: Paid
    match: {order: "${input.orderId}"}
    set: {amount: "${event.amuont}"}
  - name: lines
    for_each: ${input.lines}
    steps:
      - name: pack
        call: child
        with: {sku: "${item.SKU}", by: "${data.owner.nmae}"}
        on_reply: {"*": {set: {box: "${reply.box}"}}}
