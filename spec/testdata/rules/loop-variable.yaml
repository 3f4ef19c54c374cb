version: 1
saga: s
steps:
  - {name: a, for_each: [1], as: data, steps: [{name: a1, sleep: 1s}]}
  - {name: b, for_each: [1], as: line-item, steps: [{name: b1, sleep: 1s}]}
  - {name: c, for_each: [1], as: in, steps: [{name: c1, sleep: 1s}]}
  - name: d
    for_each: [1]
    steps:
      - {name: d1, for_each: [2], steps: [{name: d2, sleep: 1s}]}
