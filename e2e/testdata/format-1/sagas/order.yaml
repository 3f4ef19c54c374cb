version: 1
saga: order
import: [services.yaml]
defaults:
  timeout: 5s
  retry: {attempts: 2}
  recovery: {attempts: 2, backoff: 1ms}
locks: ["table/${input.table}"]
steps:
  - name: opened
    compensate: {send: shop.Close}
  - name: total
    set: {total: "${decimal(input.price) * 2}"}
  - name: prepare
    parallel:
      - {name: lines, call: lines, with: "${input.lines}"}
      - {name: reserve, send: shop.Reserve, compensate: {send: shop.Release}}
  - name: payment
    when: ${input.payLater}
    wait: Paid
    match: {table: "${input.table}"}
  - {name: nap, sleep: 1ms}
  - {name: charge, pivot: true, send: shop.Charge, with: {total: "${data.total}"}}
  - {name: tell, notify: shop.Done}
output: {total: "${data.total}", table: "${input.table}"}
