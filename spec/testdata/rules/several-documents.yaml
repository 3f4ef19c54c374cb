version: 1
saga: s
steps:
  - {name: pause, sleep: 1s}
---
version: 1
saga: t
steps:
  - {name: pause, sleep: 1s}
