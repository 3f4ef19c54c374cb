version: 1
saga: parent
steps:
  - {name: pay, call: child}
  - {name: nap, sleep: 1s}
