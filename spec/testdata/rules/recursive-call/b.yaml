version: 1
saga: b
steps:
  - {name: up, call: a, compensate: none}
