version: 1
saga: s
steps:
  - {name: a, call: flow, compensate: none}
  - {name: b, call: flwo, compensate: none}
