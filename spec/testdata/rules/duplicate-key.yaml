version: 1
saga: s
steps:
  - name: a
    sleep: 1s
    name: b
