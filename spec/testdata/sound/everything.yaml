version: 1
saga: everything
description: Uses each part of the language once.
import: [shared/services.yaml]
input: {$ref: shared/order.schema.json}
defaults:
  timeout: 30s
  retry: {attempts: 3, backoff: 2s}
  recovery: {max_backoff: 1m}
deadline: 1d12h
locks:
  - order/${input.id}
  - key: big/${input.id}
    when: ${decimal(input.total) > decimal("500")}
on_locked: fail
start_on:
  event: Placed
  when: ${event.id > 0}
  id: order-${event.id}
  input: ${event}
steps:
  - name: 주문 접수
    compensate:
      publish: Rejected
      with: {id: "${input.id}"}
  - name: start
    set: {price: 100.00, big: 3544790567247868102, answer: no, day: 2026-01-02, x-kept: true}
    x-note: free
  - name: both
    parallel:
      - name: reserve
        send: stock.Reserve
        headers: {x-tenant: 7}
        retry: {attempts: 7}
        timeout: none
        on_silence: wait
        on_reply:
          "*":
            outcome: '${reply.ok ? "success" : "failure"}'
        compensate:
          send: stock.Release
          when: ${input.id > 0}
          retry: {backoff: 10m}
      - name: sequence
        steps:
          - {name: nap, sleep: 1.5s}
          - name: paid
            wait: Paid
            match: {id: "${input.id}"}
            timeout: 1h
            set: {payment: "${event.payment}"}
  - name: lines
    for_each: ${input.lines}
    as: line
    concurrency: 4
    steps:
      - name: pack
        call: child
        with: {sku: "${line}"}
        on_reply:
          "*":
            set: {box: "${reply.box}"}
    collect: {boxes: "${data.box}"}
  - {name: refuse, when: "${size(data.boxes) == 0}", fail: "nothing to pack for ${input.id}"}
  - {name: charge, pivot: true, send: bank.Charge, retry: {attempts: 2}}
  - {name: tell, notify: stock.Shipped}
output: {boxes: "${data.boxes}"}
