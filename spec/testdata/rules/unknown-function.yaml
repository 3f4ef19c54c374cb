version: 1
saga: s
steps:
  - name: a
    set:
      a: ${len(input.lines)}
      b: ${now()}
      c: ${decimal(1, 2)}
