version: 1
saga: fulfil
participants:
  stock: {channel: stock}
  shipping: {channel: shipping}
  billing: {channel: billing}
  mail: {channel: mail}
defaults: {timeout: 30s}
steps:
  - name: too-large
    when: ${input.total > 10000}
    fail: the order is too large
  - name: reserve-lines
    for_each: ${input.lines}
    as: line
    concurrency: 4
    steps:
      - name: reserve
        send: stock.Reserve
        compensate: {send: stock.Release}
  - name: prepare
    parallel:
      - name: book-courier
        send: shipping.Book
        compensate: {send: shipping.Cancel, when: "${input.courier}"}
      - name: paperwork
        steps:
          - name: draft-invoice
            call: invoice
          - name: approval
            when: ${input.total > 500}
            wait: Approved
            timeout: 1d
  - name: hold-funds
    send: billing.Hold
    on_silence: wait
    compensate: {send: billing.Release}
  - name: charge
    pivot: true
    send: billing.Charge
  - name: pause
    sleep: 5m
  - name: ship
    send: shipping.Ship
  - name: tell
    notify: mail.Shipped
