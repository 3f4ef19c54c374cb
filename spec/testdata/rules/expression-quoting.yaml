version: 1
saga: s
participants:
  shop: {channel: shop}
locks:
  - ${input.big ? "a" : "b"}
steps:
  - name: flow
    set: {a: ${input.a}, b: id-${input.b}, c: [${input.c}, 1]}
  - name: colon
    set:
      d: ${input.a > 1 ? "x" : "y"}
  - name: comment
    set:
      e: ${"ticket #" + input.b}
      f: order #${input.a} is late
      g: ${input.a} # a real comment, about ${input.b}
  - name: negated
    when: !${input.done}
    set:
      h: {{ input.a }}
      i: "${input.b == "x"}"
      j: ${{ input.a }}
  - name: spaced
    when: ! ${input.done}
    set: {
      k: 1,
      l: ${input.a}
      }
