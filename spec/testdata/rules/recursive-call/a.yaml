version: 1
saga: a
steps:
  - {name: down, call: b, compensate: none}
