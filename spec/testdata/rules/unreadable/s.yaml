version: 1
saga: s
input: {$ref: folder.json}
steps: [{name: nap, sleep: 1s}]
