version: 1
tests_for: everything
tests:
  - name: every kind of line
    input: {id: 1, total: "2.00", lines: [a]}
    script:
      - {expect: stock.Reserve, as: first, step: both/reserve, with: {}, reply: none, effect: true}
      - {answer: first, reply: {type: Reserved, body: {ok: true}}}
      - advance: 2s
      - {event: Paid, with: {id: 1}}
      - event: {name: Paid, body: {id: 2}}
      - expect: stock.Pack
      - abort: true
      - deadline: true
      - retry: true
      - resolve: {as: failure, step: pack, type: Full, body: null}
      - expect: Rejected
    status: compensated
    output: null
    data: {price: 100.00}
    reason: abort
    warnings: 0
invariants:
  - name: nothing is charged and rejected
    holds: ${status != "compensated" || !("bank.Charge" in succeeded)}
