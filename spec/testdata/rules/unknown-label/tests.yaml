version: 1
tests_for: s
tests:
  - name: a
    script:
      - {expect: shop.Buy, as: first}
      - {answer: frist, reply: success}
