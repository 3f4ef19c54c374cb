version: 1
saga: s
input:
  type: object
  properties:
    id: {type: int}
    name: string
    age: {type: integer, required: true}
events:
  A: {schema: {$ref: "#/$defs/missing"}}
  B: {schema: {$ref: ../outside.json}}
  C: {schema: {$ref: "file:///outside.json"}}
  D: {schema: {type: string, pattern: "(?=a)"}}
  E: {schema: {$ref: gone.json}}
  F: {schema: {$dynamicRef: "file:///outside.json"}}
steps:
  - {name: pause, sleep: 1s}
