version: 1
saga: pause
steps:
  - {name: nap, wait: 5m}
