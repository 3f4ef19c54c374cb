version: 1
saga: s
steps:
  - {name: pause, sleep: 1s}
