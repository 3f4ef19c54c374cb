version: 1
saga: s
description: café
steps:
  - {name: pause, sleep: 1s}
