version: 1
saga: child
input: {properties: {id: {type: string}}}
steps: [{name: nap, sleep: 1s}]
