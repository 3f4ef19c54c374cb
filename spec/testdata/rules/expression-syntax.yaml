version: 1
saga: s
steps:
  - name: a
    when: ${input.a and input.b}
    set:
      b: ${input.b +}
      c: ${{ input.c }}
