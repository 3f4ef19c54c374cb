version: 1
saga: s
steps:
  - name: a
    set:
      a: ${inputs.id}
      b: ${reply.id}
