version: 1
saga: child
steps: [{name: nap, sleep: 1s}]
output: {n: 1}
