version: 1
tests_for: t
tests:
  - name: a
    script:
      - {expect: shop.Bye, reply: success}
invariants:
  - name: b
    holds: ${!("shop.buy" in sent)}
